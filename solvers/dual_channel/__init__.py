"""Ordering policies for a warehouse that serves stores and online orders."""
