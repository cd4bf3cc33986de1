"""Check staged rows and the tables they make, and only then commit them."""
