"""From a solved plan to the tables, reasons and warnings that are published."""
