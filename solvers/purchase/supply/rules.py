"""Which rows of the `rules` table fit each line or offer."""

from collections.abc import Sequence

import polars as pl

from schemas.purchase.tables import RULE_SELECTORS, RULES
from solvers.demand.observe import LINE

RULE_TERMS = [name for name in RULES.names if name not in RULE_SELECTORS]


def rule_matches(
    rows: pl.DataFrame, rules: pl.DataFrame, key: Sequence[str] = LINE
) -> pl.DataFrame:
    """Pair the `key` of each row with the rules that fit it, the most specific first."""
    rules = rules.with_columns(pl.col("abc").str.to_uppercase())
    named = [pl.col(name).is_not_null().alias(f"by_{name}") for name in RULE_SELECTORS]
    kinds = rules.with_columns(named).partition_by(
        [f"by_{name}" for name in RULE_SELECTORS], as_dict=True, include_key=False
    )
    matches = [rows.select(key).clear().hstack(rules.select(*RULE_TERMS, "file", "row").clear())]
    # A rule for one SKU beats any other; then the more columns it names, the better.
    for kind in sorted(kinds, key=lambda kind: (kind[0], sum(kind), kind), reverse=True):
        selectors = [name for name, used in zip(RULE_SELECTORS, kind, strict=True) if used]
        terms = kinds[kind].select(*selectors, *RULE_TERMS, "file", "row")
        keys = rows.select(RULE_SELECTORS)
        fitting = keys.join(terms, on=selectors) if selectors else keys.join(terms, how="cross")
        matches.append(fitting.select(matches[0].columns))
    return pl.concat(matches)


def ruled_terms(rows: pl.DataFrame, rules: pl.DataFrame, key: Sequence[str] = LINE) -> pl.DataFrame:
    """Return, for each `key` that a rule fits, each term from the most specific rule giving it."""
    return rule_matches(rows, rules, key).group_by(key).agg(pl.col(RULE_TERMS).drop_nulls().first())
