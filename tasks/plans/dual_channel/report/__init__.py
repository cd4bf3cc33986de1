"""The dual-channel plan's `report.html`."""
