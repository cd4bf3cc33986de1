"""The fast method for Model I: Lagrangian relaxation of DC stock, with column generation."""
