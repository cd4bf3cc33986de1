"""Model I: the units that each country gets of each cluster, and its markdowns."""
