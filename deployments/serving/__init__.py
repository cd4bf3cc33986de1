"""Serving a workspace: its deployments, their forms and schedules, and the watch on them."""
