"""Columns of status, type or deletion, whose values say that some rows do not count."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import polars as pl

from schemas.errors import count, name_some
from tasks.ingest.layout.body import own_column
from tasks.ingest.meaning.sql import literal, quoted
from tasks.ingest.meaning.suspicion.finding import Scene, Suspicion
from tasks.ingest.meaning.vocabulary import has_only, is_just, says

_MOST_KINDS = 60
"""A column with more distinct values holds names or remarks."""
_DOCUMENTS = ("sales", "open_orders", "purchases", "receipts")
_RETIRING_FLAGS = ("discontinued", "closed")


def is_marker(header: str) -> bool:
    """Whether a header is that of a status, a type, or a flag for deleted or active rows."""
    return says(header, "status", "type", "movement_type") or _is_flag(header)


def _is_flag(header: str) -> bool:
    topics = ("deletion", "active", "retired")
    return says(header, *topics) and has_only(header, *topics, "of_the_document", "of_the_product")


def rows_that_may_not_count(scene: Scene) -> Iterator[Suspicion]:
    for at in scene.watched:
        header = scene.rows.title(at)
        if _is_flag(header):
            if at not in scene.filtered:
                yield from _Column(scene, at, header, scene.values(at)).flagged()
        elif len(scene.rows.body.distinct(own_column(at))) <= _MOST_KINDS:
            yield from _Column(scene, at, header, scene.values(at)).suspicions()


@dataclass(frozen=True)
class _Column:
    scene: Scene
    at: int
    header: str
    values: pl.DataFrame

    @property
    def is_status(self) -> bool:
        """Of the row itself, and not of its payment or its customer."""
        topics = ("status", "of_the_document", "of_the_product")
        return says(self.header, "status") and has_only(self.header, *topics)

    @property
    def is_kind(self) -> bool:
        return is_marker(self.header) and not says(self.header, "of_something_else")

    def having(self, fits: Callable[[str], bool]) -> pl.DataFrame:
        return self.values.filter(pl.Series(map(fits, self.values["text"]), dtype=pl.Boolean))

    def saying(self, *topics: str) -> pl.DataFrame:
        """Under an unknown header, a cell must be just the word: "Void", not "Void filler"."""
        fits = says if is_marker(self.header) else is_just
        return self.having(lambda text: fits(text, *topics) and not says(text, "not", "partly"))

    def suspicions(self) -> Iterator[Suspicion]:
        table = self.scene.table
        if self.at in self.scene.filtered:
            if (void := self.saying("void")).height and self.scene.rows.settings.where:
                yield Suspicion("warn", f"{self._has(void)}, which still count.", self.header)
        elif table.kind == "reference":
            yield from self._retired(self.saying("void", "retired")) if self.is_status else ()
        elif found := [*self._unwanted(), *self._movements(), *self._returns()]:
            yield from found
        else:
            yield from self._unknown_codes()

    def flagged(self) -> Iterator[Suspicion]:
        is_active = says(self.header, "active")
        marked = self.having(lambda text: is_just(text, "no") == is_active and _is_filled(text))
        table = self.scene.table
        if table.kind == "reference":
            yield from self._retired(marked)
        elif marked.height and says(self.header, "deletion"):
            # In a stock list, it is more often the product that is to be deleted than the row.
            yield self._left_out(marked, "deleted or cancelled", plain=table.name in _DOCUMENTS)
        elif marked.height and table.name == "open_orders" and says(self.header, "settled"):
            yield self._left_out(marked, "no longer open", plain=True)

    def _retired(self, found: pl.DataFrame) -> Iterator[Suspicion]:
        flag = next((name for name in _RETIRING_FLAGS if name in self.scene.table.names), None)
        if found.is_empty() or flag in self.scene.rows.body.codes.columns:
            return
        if flag and found["rows"].sum() < self.scene.rows.body.codes.height:
            message = f"{self._has(found)}, which are read as {flag}."
            yield Suspicion("apply", message, self.header, compute={flag: self._among(found)})
        else:
            yield self._left_out(found, "no longer in use", plain=False)

    def _unwanted(self) -> Iterator[Suspicion]:
        name = self.scene.table.name
        if (void := self.saying("void")).height:
            # In much of Latin America, an invoice that is "cancelada" has been paid.
            may_be_paid = void["text"].str.contains("(?i)cancelad").any() and void.height > 1
            few = void["rows"].sum() * 2 <= self.scene.rows.body.codes.height or name != "sales"
            plain = self.is_status and name in _DOCUMENTS and few and not may_be_paid
            yield self._left_out(void, "cancelled", plain=plain)
        if says(self.header, "of_something_else") and not says(self.header, "status"):
            return
        if name in _DOCUMENTS and self.is_kind and (drafts := self.saying("unconfirmed")).height:
            yield self._left_out(drafts, "not yet firm", plain=False)
        if name == "open_orders":
            yield from self._settled()
        if name == "stock" and (unsellable := self.saying("unsellable")).height:
            yield self._left_out(unsellable, "not for sale", plain=False)
        others = self.having(lambda text: is_just(text, "no_product"))
        is_other = pl.col(own_column(self.at)).is_in(others["code"].implode())
        is_mixed = 0 < others.height < self.values.height
        if self.is_kind and is_mixed and not self.scene.sku_with_several(is_other):
            yield self._left_out(others, "no products", plain=True)

    def _settled(self) -> Iterator[Suspicion]:
        scene = self.scene
        if says(self.header, "of_something_else") and not says(self.header, "outgoing"):
            return
        if (settled := self.saying("settled")).height:
            yield self._left_out(settled, "no longer open", plain=self.is_status)
        if self.is_kind and (returns := self.saying("return")).height:
            yield self._left_out(returns, "going back to the supplier", plain=False)
        partly = self.having(lambda text: says(text, "partly"))
        is_net = says(scene.units_header, "outstanding") or "units" in scene.rows.settings.compute
        has_more = any(says(each, "received", "outstanding") for each in scene.rows.header.cells)
        if self.is_status and partly.height and not (is_net or has_more):
            message = f"{self._has(partly)}, but all their units count as still to come."
            yield Suspicion("warn", message, self.header)

    def _movements(self) -> Iterator[Suspicion]:
        """A ledger of all stock movements, given as sales."""
        if self.scene.table.name != "sales" or says(self.header, "of_something_else", "status"):
            return
        # A "Sales Receipt" is a sale, and a "Transfer Shipment" is not.
        fits = says if is_marker(self.header) else is_just
        others = self.having(lambda text: fits(text, "other_movement") and not says(text, "sale"))
        sold = self.having(lambda text: says(text, "sale", "outgoing") and not says(text, "return"))
        # A till calls a sale a purchase or a receipt, unless it has another word for sales.
        is_till = any(
            all(says(text, *words, "return") for text in self.values["text"])
            for words in (("purchase",), ("receipt", "invoice"))
        ) and not says(self.header, "movement_type")
        if others.height and not is_till and (self.is_kind or sold.height):
            yield self._left_out(others, "movements other than sales", plain=False)

    def _returns(self) -> Iterator[Suspicion]:
        """Returns that have the same sign as the sales."""
        if self.scene.table.name != "sales" or not is_marker(self.header):
            return
        returns = self.saying("return").filter(negative=0)
        if returns.is_empty() or self.values["negative"].sum() * 2 > self.values["rows"].sum():
            return
        if says(self.header, "status"):
            yield Suspicion("warn", f"{self._has(returns)}, which count as sales.", self.header)
        elif self.is_kind and self.scene.units_header:
            units = self.scene.units_sql
            yield Suspicion(
                "stop",
                f"{self._has(returns)}, whose units are positive, so they would count as sales.",
                self.header,
                compute={"units": f"if({self._among(returns)}, -{units}, {units})"},
            )

    def _unknown_codes(self) -> Iterator[Suspicion]:
        """Codes such as 601 or X may mean anything."""
        table = self.scene.table.name
        if table not in _DOCUMENTS or self.values.height < 2 or not self.is_kind:
            return
        unknown = self.having(lambda text: not says(text, "sale", "outgoing", "return"))
        listed = name_some(
            (
                f"{text!r} ({count(rows, 'row')})"
                for text, rows in self.values["text", "rows"].rows()
            ),
            8,
        )
        message = f"The column {self.header!r} has {listed}"
        signs_differ = self.values.filter(pl.col("negative") == pl.col("rows")).height > 0
        if table == "sales" and unknown.height and says(self.header, "movement_type"):
            commonest = self.values.top_k(1, by="rows")
            message += ". List in `where` those that are sales or their returns."
            yield Suspicion("stop", message, self.header, where=self._among(commonest))
            return
        are_codes = all(
            re.fullmatch(r"\d+|\w{1,2}|[A-Z]\w?\d+|[A-Z]{3}", t) for t in unknown["text"]
        )
        is_region = (
            says(self.header, "region") and unknown["text"].str.contains("^[A-Z]{2,3}$").all()
        )
        if unknown.is_empty() or not are_codes or is_region or says(self.header, "of_the_product"):
            return
        if signs_differ and self.values.height == 2:
            return  # Sales and returns.
        if table != "sales" or self.scene.sku_with_several(pl.col(own_column(self.at))):
            advice = "and all of them count. If some should not, leave them out with `where`."
            yield Suspicion("warn", f"{message}, {advice}", self.header)

    def _left_out(self, found: pl.DataFrame, meaning: str, *, plain: bool) -> Suspicion:
        where = self._among(found, negated=True)
        message = f"{self._has(found)}, which"
        if self._marks_whole_documents(found):
            message += f" look {meaning}, and only the first row of each document seems to say so."
            return Suspicion("stop", message, self.header, where, fill_down=(self.header,))
        if meaning == "cancelled" and self._are_reversals(found):
            message += " have the opposite sign: they may be reversals that undo other rows."
            return Suspicion("warn", f"{message} They count as such.", self.header)
        if plain:
            return Suspicion("apply", f"{message} are left out as {meaning}.", self.header, where)
        return Suspicion("stop", f"{message} may be {meaning}.", self.header, where)

    def _are_reversals(self, found: pl.DataFrame) -> bool:
        mostly_negative = self.values["negative"].sum() * 2 > self.values["rows"].sum()
        return bool(found["negative"].sum() == (0 if mostly_negative else found["rows"].sum()))

    def _marks_whole_documents(self, found: pl.DataFrame) -> bool:
        """Whether these values stand only on first rows, some with blank lines below them."""
        if self.scene.rows.header.cells[self.at] in self.scene.rows.settings.fill_down:
            return False
        cell, starts = pl.col(own_column(self.at)), self.scene.documents.starts()
        marked = cell.is_in(found["code"].implode()).fill_null(False)
        continues = marked & (~starts & cell.is_null()).shift(-1, fill_value=False)
        signs = self.scene.rows.body.codes.select(a=continues.any(), b=(~marked | starts).all())
        return all(signs.row(0))

    def _has(self, found: pl.DataFrame) -> str:
        rows, first = int(found["rows"].sum()), found["first"][0]
        return (
            f"The column {self.header!r} has {name_some(map(repr, found['text']), 3)} in "
            f"{count(rows, 'row')} (the first is row {first})"
        )

    def _among(self, found: pl.DataFrame, *, negated: bool = False) -> str:
        if _is_flag(self.header) and found["text"].str.contains(r"\d[-/.:]\d").any():
            return f"{quoted(self.header)} IS {'' if negated else 'NOT '}NULL"
        values = ", ".join(map(literal, found["text"]))
        return f"{quoted(self.header)} {'NOT ' * negated}IN ({values})"


def _is_filled(text: str) -> bool:
    return not re.fullmatch(r"[-\s]+|0+[-/.]0+[-/.]0+.*|0{2,}", text)
