"""A seeded workspace of any size for each plan: `DAY`, and `write(folder, times)`."""
