"""Between the dual-channel plan's tables and its solvers."""
