"""The methods that the search is measured against."""
