"""Model II: which references go to which stores, one cluster at a time."""
