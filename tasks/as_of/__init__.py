"""The one way in which plans see the store: as it was known on the morning of their date."""

from tasks.as_of.tables import as_of

__all__ = ["as_of"]
