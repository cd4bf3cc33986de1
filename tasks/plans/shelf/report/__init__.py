"""The shelf plan's `report.html`."""
