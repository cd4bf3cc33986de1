"""The fast method for the alliances: a local search, and a Lagrangian bound on its cost."""
