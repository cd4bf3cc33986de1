"""The clearance plan's `report.html`."""
