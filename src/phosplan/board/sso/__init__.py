"""This package logs users in by OpenID Connect, and gives them the rights of their groups."""
