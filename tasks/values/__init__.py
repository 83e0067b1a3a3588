"""Gives the text of a case its types, and refuses what could be read in two ways."""
