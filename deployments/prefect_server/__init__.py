"""Find or start the Prefect server that a command's flows report to."""
