"""From the tables of terms to who can supply each line, when, at what price and on which truck."""
