"""The compiled decoder, the genetic algorithm, and the searches that improve its plans."""
