"""An order's CSV file, in the layout that the ERP imports."""

import polars as pl

from schemas.connections import Constant, OrderFile
from schemas.errors import BadInputError, Problem
from schemas.operations import OrderOperation
from schemas.settings import Settings
from tasks.publish.delivery.supplier_files import Parcel
from tasks.publish.files.csv_file import without_formulas
from tasks.runtime.job import Job


def order_file(job: Job[Settings], parcel: Parcel) -> bytes:
    options, setting = job.settings.options, f"{job.plan}.order_file"
    assert isinstance(options, OrderOperation)
    layout, is_transfer = options.order_file or OrderFile(), parcel.delivery.is_transfer
    replaces = pl.lit(parcel.replaces and parcel.replaces.file, pl.String)
    lines = parcel.lines.with_columns(order_date=job.date, replaces=replaces)
    lines = without_formulas(lines.lazy()).collect()
    if wanted := layout.transfer_columns if is_transfer else layout.columns:
        for column in wanted.values():
            if isinstance(column, str) and column not in lines.columns:
                name = "transfer_columns" if is_transfer else "columns"
                message = f"{setting}.{name}: There is no column {column!r}."
                fix = f'Use one of {", ".join(lines.columns)}, or {{ value = "a constant" }}.'
                raise BadInputError([Problem(message, fix, "surtido.toml")])
        lines = pl.DataFrame(
            pl.Series(header, [each.value] * lines.height, pl.String)
            if isinstance(each, Constant)
            else lines[each].alias(header)
            for header, each in wanted.items()
        )
    text = lines.write_csv(
        include_header=layout.header,
        separator=layout.separator,
        line_terminator="\r\n" if layout.line_ending == "crlf" else "\n",
        date_format=layout.date_format,
        decimal_comma=layout.decimal == ",",
        float_scientific=False,
    )
    try:
        return text.encode(layout.encoding)
    except UnicodeEncodeError as error:
        message = (
            f"{setting}.encoding: {layout.encoding} cannot write the "
            f"{text[error.start]!r} in {parcel.delivery.file}."
        )
        fix = 'Use "utf-8", or leave that column out.'
        raise BadInputError([Problem(message, fix, "surtido.toml")]) from None
