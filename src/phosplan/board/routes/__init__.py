"""This package holds the routes of the board's JSON API. Each route checks the rights of its caller."""
