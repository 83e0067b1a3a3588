"""Plans campaigns across a network of batch plants."""
