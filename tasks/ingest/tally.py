"""How many rows were read and skipped, of one file or of several."""

from collections import Counter
from dataclasses import dataclass, field
from datetime import date


@dataclass(frozen=True)
class Tally:
    read: int = 0
    skipped: Counter[str] = field(default_factory=Counter)
    days: tuple[date, ...] = ()
    """The first and the last date are among them."""

    def __add__(self, other: "Tally") -> "Tally":
        return Tally(self.read + other.read, self.skipped + other.skipped, self.days + other.days)

    def in_words(self) -> dict[str, str]:
        facts = {
            "rows read": f"{self.read:,}",
            "rows skipped": ", ".join(f"{n:,} {kind}" for kind, n in self.skipped.items() if n),
            "dates": f"{min(self.days)} to {max(self.days)}" if self.days else "",
        }
        return {name: fact for name, fact in facts.items() if fact}
