"""The staged solve: one thread finds plans while another proves how good they are."""
