"""The alliances plan's `report.html`."""
