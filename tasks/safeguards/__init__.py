"""Hold tonight's inputs and order against what the workspace knows from earlier nights."""
