"""One short Prefect flow per plan: the order of the steps, and no logic."""
