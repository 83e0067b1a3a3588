"""The routes of the JSON API. Each checks the rights of its caller."""
