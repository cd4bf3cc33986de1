"""Products that come and go: successors, new lines that borrow a history, and kits."""
