"""How Surtido is started: the command line, schedules and sample workspaces."""
