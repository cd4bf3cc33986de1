"""The purchase plan's `report.html`."""
