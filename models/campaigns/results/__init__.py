"""What is published of a plan."""
