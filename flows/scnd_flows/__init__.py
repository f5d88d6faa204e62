"""Prefect flows, and the `scnd` command that starts them."""
