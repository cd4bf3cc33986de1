"""Which table a file's or a sheet's name stands for."""

import re
import unicodedata
from collections.abc import Mapping
from functools import lru_cache
from itertools import accumulate

from schemas.synonyms import OTHER_REPORT_WORDS, TABLE_SYNONYMS
from schemas.table import Table


@lru_cache(maxsize=20_000)
def words_of(text: str) -> tuple[str, ...]:
    """Lower-case words without accents: 'CódArt_2' gives cod, art and 2."""
    letters = unicodedata.normalize("NFKD", text[:300])
    plain = "".join(letter for letter in letters if not unicodedata.combining(letter))
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", plain)
    return tuple(re.findall(r"[^\W\d_]+|\d+", spaced.casefold()))


def squash(text: str) -> str:
    return "".join(words_of(text))


def table_named(name: str, tables: Mapping[str, Table]) -> str | None:
    """The table whose name or synonym makes up the first words of this one. The longest wins."""
    known = {
        squash(spelling): table.name
        for table in tables.values()
        for spelling in (*TABLE_SYNONYMS.get(table.name, "").split(","), *table.aliases)
    } | {squash(table): table for table in tables}
    words = words_of(name)
    for length, start in reversed(list(enumerate(accumulate(words), 1))):
        if table := known.get(start):
            rest = words[length:]
            doubtful = any(
                word in OTHER_REPORT_WORDS.split() or known.get(word, table) != table
                for word in rest
            )
            if start == squash(table) or not doubtful:
                return table
    run_together = [table for table in tables if "".join(words).startswith(squash(table))]
    return max(run_together, key=len, default=None)
