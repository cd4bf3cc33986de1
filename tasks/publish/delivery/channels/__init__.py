"""The ways in which an order leaves this machine."""
