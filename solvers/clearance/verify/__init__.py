"""Rechecks of a plan against the input tables. They share no code with the models."""
