"""Write a plan's files, and put them in place all or nothing."""
