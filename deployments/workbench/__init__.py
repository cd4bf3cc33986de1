"""The page on which a planner reviews, changes and approves a plan."""
