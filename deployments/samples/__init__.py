"""Generators of believable sample workspaces, one for each plan."""
