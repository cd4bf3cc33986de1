"""What a step is, and what it runs in: its job, workspace, settings, working files and alerts."""
