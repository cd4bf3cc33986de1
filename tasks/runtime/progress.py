"""What a run is doing now, for whoever shows it."""

import logging

progress = logging.getLogger("surtido.progress")
