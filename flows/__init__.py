"""The order of the steps, and the Prefect flows around it."""
