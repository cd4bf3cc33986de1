"""Columns of status, type or deletion, whose values say that some rows do not count."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import polars as pl

from schemas.errors import count, name_some
from tasks.ingest.layout.body import own_column
from tasks.ingest.meaning.names import words_of
from tasks.ingest.meaning.sql import literal, quoted
from tasks.ingest.meaning.suspicion.evidence import Evidence, Suspicion, listed
from tasks.ingest.meaning.vocabulary import has_only, is_just, says

_MOST_KINDS = 60
"""A column with more distinct values holds names or remarks."""
ORDER_LISTS = ("open_orders", "customer_orders")
_DOCUMENTS = ("sales", *ORDER_LISTS, "purchases", "receipts")
_RETIRING_FLAGS = ("discontinued", "closed")
_CODE = re.compile(r"\d+|[a-zA-Z]{1,2}|[A-Z]\w?\d+|[A-Z]{3}")
_DATE = r"[1-9]\d*[-/. ]\w+[-/. ]\d|^[12]\d{7}$"


def is_marker(header: str) -> bool:
    """Whether a header is that of a status, a type, or a flag for deleted or active rows."""
    return says(header, "status", "type", "movement_type") or is_flag(header)


def is_flag(header: str) -> bool:
    """Whether a header such as "Deleted" or "Received on" may mark rows with a yes or a date."""
    topics = ("deletion", "active", "still_open", "retired", "settled", "return")
    return says(header, *topics) and has_only(header, *topics, "of_the_document", "of_the_product")


def rows_that_may_not_count(evidence: Evidence) -> Iterator[Suspicion]:
    for at in evidence.watched:
        header = evidence.rows.title(at)
        if is_flag(header):
            if at not in evidence.filtered and not evidence.holds_quantities(at):
                yield from _Column(evidence, at, header, evidence.values(at)).flagged()
        elif len(evidence.rows.body.distinct(own_column(at))) <= _MOST_KINDS:
            yield from _Column(evidence, at, header, evidence.values(at)).suspicions()


def _is_hedged(text: str) -> bool:
    """As in "not received", "to deliver", "partly received" and "cancellation requested"."""
    return is_just("".join(words_of(text)[:1]), "not") or says(text, "partly", "requested")


@dataclass(frozen=True)
class _Column:
    evidence: Evidence
    at: int
    header: str
    values: pl.DataFrame
    """As `Evidence.values` gives them."""

    @property
    def is_status(self) -> bool:
        """Of the row itself, and not of its payment or its customer."""
        topics = ("status", "of_the_document", "of_the_product")
        return says(self.header, "status") and has_only(self.header, *topics)

    @property
    def is_kind(self) -> bool:
        """A status or a type, of the row itself."""
        return is_marker(self.header) and not says(self.header, "of_something_else")

    @cached_property
    def varies_by_row(self) -> bool:
        return self.evidence.sku_with_several(pl.col(own_column(self.at))) is not None

    @property
    def is_category(self) -> bool:
        """A type that each product keeps in all its rows, such as "Draft" among beers."""
        is_plain = says(self.header, "status", "movement_type")
        return not (
            is_plain or self.saying("sale", "outgoing", "counts").height or self.varies_by_row
        )

    def having(self, fits: Callable[[str], bool]) -> pl.DataFrame:
        return self.values.filter(pl.Series(map(fits, self.values["text"]), dtype=pl.Boolean))

    def saying(self, *topics: str) -> pl.DataFrame:
        """Under an unknown header, a cell must be just the word: "Void", not "Void filler"."""
        fits = says if is_marker(self.header) else is_just
        return self.having(lambda text: fits(text, *topics) and not _is_hedged(text))

    def suspicions(self) -> Iterator[Suspicion]:
        is_filtered = self.at in self.evidence.filtered
        if self.evidence.table.kind == "reference":
            if self.is_status and not is_filtered:
                yield from self._retired(self.saying("void", "retired"))
            elif not is_filtered and self.evidence.table.name == "products":
                yield from self._said_to_be_retired()
            return
        found = [
            *self._cancelled(),
            *self._not_goods_of_ours(),
            *self._settled(),
            *self._movements(),
        ]
        if not is_filtered:
            found += [*self._returns(), *self._said_to_be_retired()]
        yield from found or (() if is_filtered else self._unknown_values())

    def flagged(self) -> Iterator[Suspicion]:
        table = self.evidence.table
        if says(self.header, "active", "still_open"):
            marked = self.having(lambda text: is_just(text, "no"))
        else:
            marked = self.having(_is_mark)
        if table.kind == "reference":
            if says(self.header, "deletion", "active", "retired"):
                yield from self._retired(marked)
        elif says(self.header, "deletion"):
            # In a stock list, it is more often the product that is to be deleted than the row.
            plain = table.name in _DOCUMENTS and self._are_few(marked)
            yield from self._left_out(marked, "cancelled", plain=plain)
        elif table.name in ORDER_LISTS and says(self.header, "settled", "active", "still_open"):
            # A date or a 1 may mark a first delivery, which a column of quantities tells better.
            in_words = not marked["text"].str.contains(r"\d").any()
            is_net = says(self.evidence.units_header, "outstanding")
            if in_words or not (is_net or "units" in self.evidence.rows.settings.compute):
                yield from self._left_out(marked, "no longer open", plain=in_words)
        elif table.name == "sales" and says(self.header, "return"):
            positive = marked.filter(negative=0)
            if positive.height and not self._is_mostly_negative:
                yield Suspicion(
                    "warn", f"{self._has(positive)}, which count as sales.", self.header
                )

    def _retired(self, found: pl.DataFrame) -> Iterator[Suspicion]:
        flag = next((name for name in _RETIRING_FLAGS if name in self.evidence.table.names), None)
        if found.is_empty() or flag in self.evidence.rows.body.codes.columns:
            return
        if flag and found["rows"].sum() < self.evidence.rows.body.codes.height:
            message = f"{self._has(found)}, which is read as {flag}."
            yield Suspicion("apply", message, self.header, compute={flag: self._among(found)})
        else:
            yield from self._left_out(found, "no longer in use", plain=False)

    def _said_to_be_retired(self) -> Iterator[Suspicion]:
        found = self.having(lambda text: is_just(text, "retired") and not says(text, "settled"))
        is_read = "discontinued" in self.evidence.rows.body.codes
        if found.height and self.evidence.table.name in ("stock", "products") and not is_read:
            advice = "only `discontinued` in the products table stops a product being ordered"
            yield Suspicion("warn", f"{self._has(found)}, but {advice}.", self.header)

    def _cancelled(self) -> Iterator[Suspicion]:
        name, void = self.evidence.table.name, self.saying("void")
        # In much of Latin America, an invoice that is "cancelada" has been paid.
        may_be_paid = void["text"].str.contains("(?i)cancelad").any() and void.height > 1
        is_likely = name != "sales" or (self._are_few(void) and not may_be_paid)
        plain = self.is_status and name in _DOCUMENTS and is_likely
        yield from self._left_out(void, "cancelled", plain=plain)
        drafts = self.saying("unconfirmed")
        if drafts.height and name in _DOCUMENTS and self.is_kind and not self.is_category:
            yield from self._left_out(drafts, "not yet firm", plain=False)

    def _not_goods_of_ours(self) -> Iterator[Suspicion]:
        if self.evidence.table.name == "stock" and not says(self.header, "of_something_else"):
            unsellable = self.saying("unsellable")
            if unsellable.height and not self.is_category:
                yield from self._left_out(unsellable, "not for sale", plain=False)
        others = self.having(lambda text: is_just(text, "no_product"))
        is_other = pl.col(own_column(self.at)).is_in(others["code"].implode())
        is_mixed = 0 < others.height < self.values.height
        if self.is_kind and is_mixed and not self.evidence.sku_with_several(is_other):
            yield from self._left_out(others, "other than goods", plain=True)

    def _settled(self) -> Iterator[Suspicion]:
        evidence = self.evidence
        is_elsewhere = says(self.header, "of_something_else") and not says(self.header, "outgoing")
        if evidence.table.name not in ORDER_LISTS or is_elsewhere:
            return
        done = ("settled", "shipped") if evidence.table.name == "customer_orders" else ("settled",)
        yield from self._left_out(self.saying(*done), "no longer open", plain=self.is_status)
        if self.is_kind:
            yield from self._left_out(self.saying("return"), "returns", plain=False)
        partly = self.having(lambda text: says(text, "partly"))
        has_more = any(says(each, "received", "outstanding") for each in evidence.rows.header.cells)
        if self.is_status and partly.height and not (has_more or evidence.rows.settings.compute):
            message = f"{self._has(partly)}, but all their units count as still to come."
            yield Suspicion("warn", message, self.header)

    def _movements(self) -> Iterator[Suspicion]:
        """A ledger of all stock movements, given as sales."""
        elsewhere = ("of_something_else", "of_the_product", "status")
        is_ledger = says(self.header, "movement_type")
        if self.evidence.table.name != "sales" or (says(self.header, *elsewhere) and not is_ledger):
            return
        # A "Sales Receipt" is a sale, and a "Transfer Shipment" is not.
        fits = says if is_marker(self.header) else is_just
        others = self.having(lambda text: fits(text, "other_movement") and not says(text, "sale"))
        sold = self.having(lambda text: says(text, "sale", "outgoing") and not says(text, "return"))
        # A till calls a sale a purchase or a receipt, unless it has another word for sales.
        is_till = not is_ledger and any(
            all(says(text, *words, "return") for text in self.values["text"])
            for words in (("purchase",), ("receipt", "invoice"))
        )
        if others.height and not is_till and (self.is_kind or sold.height) and not self.is_category:
            yield from self._left_out(others, "movements other than sales", plain=False)
        earlier = self.having(lambda text: is_just(text, "before_invoice"))
        if self.is_kind and self.saying("invoice").height:
            yield from self._left_out(earlier, "counted again as invoices", plain=False)

    def _returns(self) -> Iterator[Suspicion]:
        """Returns that have the same sign as the sales."""
        if self.evidence.table.name != "sales" or not is_marker(self.header):
            return
        returns = self.saying("return").filter(negative=0)
        if returns.is_empty() or self._is_mostly_negative:
            return
        if says(self.header, "status"):
            yield Suspicion("warn", f"{self._has(returns)}, which count as sales.", self.header)
        elif self.is_kind and self.evidence.units_header:
            units = self.evidence.units_sql
            yield Suspicion(
                "stop",
                f"{self._has(returns)}, whose units are positive, so they would count as sales.",
                self.header,
                compute={"units": f"if({self._among(returns)}, -{units}, {units})"},
            )

    def _unknown_values(self) -> Iterator[Suspicion]:
        """Codes such as 601 or X, and words that we do not know beside ones that we do."""
        table = self.evidence.table.name
        if table not in _DOCUMENTS or self.values.height < 2 or not self.is_kind:
            return
        unknown = self.having(_is_unknown)
        message = f"The column {self.header!r} has {listed(self.values)}"
        if unknown.is_empty() or says(self.header, "of_the_product"):
            return
        if table == "sales" and says(self.header, "movement_type"):
            commonest = self.values.top_k(1, by="rows")
            message += (
                ". Only sales and their returns should count: the commonest may be the sales."
            )
            yield Suspicion("stop", message, self.header, where=self._among(commonest))
            return
        texts = unknown["text"]
        is_region = says(self.header, "region") and unknown.height == self.values.height
        are_returns = (unknown["negative"] == unknown["rows"]).sum() == 1 == self.values.height - 1
        is_foreign = self.is_status and texts.str.contains(r"[^\x00-\x7f]").any()
        if self.is_status:
            siblings = self.having(
                lambda t: says(t, "counts", "settled") and not says(t, "neutral")
            )
        else:
            siblings = self.having(_is_just_sale)
        is_telling = all(map(_CODE.fullmatch, texts)) or is_foreign or siblings.height
        if (
            is_telling
            and not (is_region or are_returns)
            and (table != "sales" or self.varies_by_row)
        ):
            advice = "and all of them count. If some should not, leave them out with `where`."
            yield Suspicion("warn", f"{message}, {advice}", self.header)

    def _left_out(self, found: pl.DataFrame, meaning: str, *, plain: bool) -> Iterator[Suspicion]:
        if self.at in self.evidence.filtered:
            # The user knows this column, but a value may be new or spelt otherwise.
            own = self.evidence.rows.own_settings
            sql = " ".join([*own.where, *own.compute.values()])
            found = found.filter(
                pl.Series([literal(t) not in sql for t in found["text"]], dtype=pl.Boolean)
            )
        if found.is_empty():
            return
        where, has = self._among(found, negated=True), self._has(found)
        if self.at in self.evidence.filtered:
            yield Suspicion("warn", f"{has}. They may be {meaning}, but they count.", self.header)
        elif self._marks_whole_documents(found):
            message = f"{has}. They may be {meaning}, and so may the other rows of their documents."
            yield Suspicion("stop", message, self.header, where, fill_down=(self.header,))
        elif meaning == "cancelled" and self._are_reversals(found):
            message = f"{has}, with the opposite sign. They count, as reversals of other rows."
            yield Suspicion("warn", message, self.header)
        elif plain:
            yield Suspicion("apply", f"{has}. They are left out as {meaning}.", self.header, where)
        else:
            yield Suspicion("stop", f"{has}. They may be {meaning}.", self.header, where)

    @property
    def _is_mostly_negative(self) -> bool:
        codes = self.evidence.rows.body.codes
        return bool(codes.select((self.evidence.units < 0).sum()).item() * 2 > codes.height)

    def _are_few(self, found: pl.DataFrame) -> bool:
        return bool(found["rows"].sum() * 2 <= self.evidence.rows.body.codes.height)

    def _are_reversals(self, found: pl.DataFrame) -> bool:
        opposite = 0 if self._is_mostly_negative else found["rows"].sum()
        return bool(found["negative"].sum() == opposite)

    def _marks_whole_documents(self, found: pl.DataFrame) -> bool:
        """Whether these values stand only on first rows, some with blank lines below them."""
        if self.evidence.rows.header.cells[self.at] in self.evidence.rows.settings.fill_down:
            return False
        cell, starts = pl.col(own_column(self.at)), self.evidence.documents.starts()
        marked = cell.is_in(found["code"].implode()).fill_null(False)
        continues = marked & (~starts & cell.is_null()).shift(-1, fill_value=False)
        signs = self.evidence.rows.body.codes.select(a=continues.any(), b=(~marked | starts).all())
        return all(signs.row(0))

    def _has(self, found: pl.DataFrame) -> str:
        rows, first = int(found["rows"].sum()), found["first"][0]
        return (
            f"The column {self.header!r} has {name_some(map(repr, found['text']), 3)} in "
            f"{count(rows, 'row')} (the first is row {first})"
        )

    def _among(self, found: pl.DataFrame, *, negated: bool = False) -> str:
        """SQL for the rows with these values. Dates of deletion stand for any date."""
        column = quoted(self.header)
        if not (is_flag(self.header) and found["text"].str.contains(_DATE).any()):
            return f"{column} {'NOT ' * negated}IN ({', '.join(map(literal, found['text']))})"
        blanks = self.values.join(found, on="code", how="anti")["text"]
        if blanks.is_empty():
            return f"{column} IS {'' if negated else 'NOT '}NULL"
        return f"{column} {'' if negated else 'NOT '}IN ({', '.join(map(literal, ['', *blanks]))})"


def _is_mark(text: str) -> bool:
    """Under a header such as "Deleted": yes, a letter, or the day on which it happened."""
    is_dated = re.search(_DATE, text) and not re.search("1753|1899|1900|9999|0001", text)
    is_word = is_just(text, "yes", "void", "retired") or re.fullmatch(r"[^\W\d]|\*|1[.,]0+", text)
    return bool(is_dated or (is_word and not is_just(text, "no")))


def _is_just_sale(text: str) -> bool:
    return is_just(text, "sale")


def _is_unknown(text: str) -> bool:
    """A short code such as "A" or "IN" may be one of our words by chance."""
    if says(text, "sale", "counts", "neutral", "channel"):
        return False
    known = says(text, "outgoing", "return", "settled", "partly", "requested", "not")
    return not known or _CODE.fullmatch(text) is not None
