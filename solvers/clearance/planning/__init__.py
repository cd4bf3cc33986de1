"""Input checks across the clearance tables, which run before anything is planned."""
