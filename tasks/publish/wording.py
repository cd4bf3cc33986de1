"""How figures are put in a sentence, alike in reports, workbooks and the terminal."""

from datetime import date

from tasks.publish.files.summary import Summary

_LEAST_GAP_SHOWN = 0.0001


def number(value: float, decimals: int = 0) -> str:
    return f"{value:z,.{decimals}f}"


def money(value: float) -> str:
    """Tables always give cents, but a sentence only for a small amount."""
    return number(value, 2 if 0 < abs(value) < 1000 else 0)


def percent(share: float, decimals: int = 1) -> str:
    return f"{share:z,.{decimals}%}"


def day(value: date | str) -> str:
    """Tables give 2024-05-03, but a sentence 'Friday 3 May 2024'."""
    when = date.fromisoformat(str(value))
    return f"{when:%A} {when.day} {when:%B %Y}"


def within(gap: float) -> str:
    """Never 'within 0.00%', which would read as proven."""
    return f"within {percent(max(gap, _LEAST_GAP_SHOWN), 2)} of the best possible"


def standing(summary: Summary) -> str:
    """Complete 'The plan is ...'. The proof is about the model, not its data or its forecast."""
    quality = "optimal" if summary["status"] == "optimal" else within(summary["gap"])
    return f"{quality} in the model"
