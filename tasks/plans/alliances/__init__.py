"""The steps and files of the alliances plan."""
