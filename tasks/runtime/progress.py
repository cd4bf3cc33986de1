"""The logger to which steps say what they are doing, for the terminal to show."""

import logging

progress = logging.getLogger("surtido.progress")
