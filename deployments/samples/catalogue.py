"""Every plan's sample workspace, generated for a given plan date."""

from collections.abc import Callable
from datetime import date

from deployments.samples import alliances, clearance, dual_channel, purchase, shelf
from deployments.samples.sample import Sample

SAMPLES: dict[str, Callable[[date], Sample]] = {
    "purchase": purchase.generate,
    "clearance": clearance.generate,
    "shelf": shelf.generate,
    "alliances": alliances.generate,
    "dual-channel": dual_channel.generate,
}
