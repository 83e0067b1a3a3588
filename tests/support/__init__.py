"""Small cases, reference solutions and servers that several test files share."""
