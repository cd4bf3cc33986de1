"""From a grid of cells to rows of data: the header, and what a printed report adds around them."""
