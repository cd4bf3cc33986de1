"""Which of our tables a file holds, and which of its rows and columns count."""
