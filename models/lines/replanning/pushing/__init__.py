"""Makes room for a lot or a ship that a user has dragged, by a short search that moves as little else as it can."""
