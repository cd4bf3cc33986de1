"""Keep a run's settings on disk without those that may hold a password."""

from collections.abc import Collection
from typing import Any

from schemas.errors import BadInputError, Problem
from schemas.settings import Settings
from tasks.connections.remote_folder import is_remote

_CHANNELS = ("drop_folder", "webhook", "mail")


def without_secrets(settings: Settings) -> tuple[Settings, tuple[str, ...]]:
    """Also give the names of the channels that were taken out."""
    values = {name: getattr(settings.options, name, None) for name in _CHANNELS}
    channels = tuple(
        name for name, each in values.items() if each and (name != "drop_folder" or is_remote(each))
    )
    return _changed(settings, {"notify": (), "sources": {}}, dict.fromkeys(channels)), channels


def with_secrets(kept: Settings, channels: Collection[str], current: Settings) -> Settings:
    """Fill in what was taken out, from the settings as they are now."""
    options = {name: getattr(current.options, name) for name in channels}
    if missing := [name for name, each in options.items() if not each]:
        message = f"The run was to deliver by {missing[0]}, which is not set now."
        raise BadInputError([Problem(message, "Set it, or plan again.", "surtido.toml")])
    return _changed(kept, {"notify": current.notify, "sources": current.sources}, options)


def _changed(settings: Settings, top: dict[str, Any], options: dict[str, Any]) -> Settings:
    [section] = (name for name, value in settings if value is settings.options)
    return settings.model_copy(update=top | {section: settings.options.model_copy(update=options)})
