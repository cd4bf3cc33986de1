"""The purchase plan, run in a closed loop against recorded sales."""
