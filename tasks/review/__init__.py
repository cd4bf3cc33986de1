"""What a planner reviews, and what planners have decided about it."""
