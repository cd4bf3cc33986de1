"""The steps and files of the shelf plan."""
