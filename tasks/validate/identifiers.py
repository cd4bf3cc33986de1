"""Catch codes that a spreadsheet has respelled in one file and not in another."""

from collections import defaultdict

from schemas.errors import Findings, Problem, count, name_some
from schemas.table import Tables


def check_spellings(tables: Tables) -> Findings:
    """Refuse a SKU that is `7` in one table and `007` in another, and warn of changes of case."""
    codes = {
        name: set(rows["sku"].drop_nulls().unique())
        for name, rows in tables.items()
        if "sku" in rows.columns and name != "stock_history"
    }
    spellings = defaultdict(set)
    for code in set().union(*codes.values()):
        spellings[code.lstrip("0")].add(code)
    families = sorted(sorted(family) for family in spellings.values() if len(family) > 1)
    # The product list, or else one stock list, is where two such codes show that they differ.
    listed = codes.get("products") or codes.get("stock") or set()
    families = [family for family in families if not listed.issuperset(family)]

    findings = Findings(warnings=_differing_in_case(set().union(*codes.values()), listed))
    for name, held in codes.items():
        short = {
            code: max(family, key=len)
            for family in families
            for code in family
            if code in held and code != max(family, key=len)
        }
        if short:
            findings.problems.append(_lost_zeros(tables, name, short))
    return findings


def _differing_in_case(codes: set[str], listed: set[str]) -> list[str]:
    spellings = defaultdict(list)
    for code in sorted(codes):
        spellings[code.casefold()].append(code)
    doubtful = [
        " and ".join(family)
        for family in spellings.values()
        if len(family) > 1 and not listed.issuperset(family)
    ]
    if not doubtful:
        return []
    return [f"These codes differ only in case, and count as different SKUs: {name_some(doubtful)}."]


def _lost_zeros(tables: Tables, name: str, short: dict[str, str]) -> Problem:
    rows = tables[name]
    first = rows.filter(rows["sku"].is_in(list(short))).row(0, named=True)
    pairs = name_some((f"{code} for {full}" for code, full in short.items()), most=5)
    return Problem(
        f"{count(len(short), 'SKU')} of the {name} table may have lost leading zeros: {pairs}.",
        "Export the column as text. If they are different products, list both in products.",
        first.get("file", name),
        first.get("row"),
        "sku",
    )
