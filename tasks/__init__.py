"""The retryable steps, and all reading and writing."""
