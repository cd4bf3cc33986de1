"""Settings for the company's own systems: where data is fetched, and where orders are sent."""

import re
from email.utils import getaddresses
from typing import Annotated, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    StringConstraints,
    field_validator,
    model_validator,
)

from schemas.section import Section

SourceName = Annotated[str, StringConstraints(pattern=r"^[A-Za-z0-9][A-Za-z0-9_-]*$")]
"""It names a folder in extracts."""


class Login(Section):
    """What it takes to get into a server, beside its address."""

    password_env: str | None = None
    """The environment variable that holds the password."""
    password_block: str | None = None
    """The Prefect secret block that holds the password."""
    key_file: str | None = None
    """For SFTP, a private key. The password is then its passphrase."""
    known_hosts: str | None = None
    """For SFTP, a file with the server's key. Default: ~/.ssh/known_hosts."""
    endpoint_url: str | None = None
    """For S3, the address of a service other than Amazon's."""
    timeout_seconds: float = Field(600, gt=0)
    """How long a database may take for all its queries. Other servers may be silent for a minute,
    or for this long if it is less."""


class Server(Login):
    """A server's address, given in one of three ways, and its login."""

    url: str | None = Field(None, repr=False)
    """The address itself."""
    url_env: str | None = None
    """The environment variable that holds the address."""
    url_block: str | None = None
    """The Prefect secret block that holds the address."""

    @model_validator(mode="after")
    def _one_address(self) -> Self:
        if sum(map(bool, (self.url, self.url_env, self.url_block))) != 1:
            raise ValueError("it must have exactly one of url, url_env and url_block")
        return self


class Source(Server):
    """A database with its queries, or a remote folder."""

    queries: dict[str, str] = Field(default_factory=dict)
    """For a database, the SQL that gives each table."""
    overlap_days: int = Field(7, ge=0, le=3660)
    """How many days of history are fetched again, for late corrections."""


class Webhook(Server):
    """An address that is posted each supplier's order."""

    idempotent: bool = True
    """Whether it acts only once on each Idempotency-Key, so that an unsure post can be repeated."""


def _one_mailbox(text: str) -> str:
    found = getaddresses([text])
    if not text.isprintable() or len(found) != 1 or not _MAILBOX.fullmatch(found[0][1]):
        raise ValueError('each address must stand alone, as "orders@example.com", and be in ASCII')
    return text


def _known_facts(text: str) -> str:
    if set(re.findall(r"\{(\w+)\}", text)) - {"supplier", "date", "version"}:
        raise ValueError("it can use only {supplier}, {date} and {version}")
    return text


_MAILBOX = re.compile(r"[\w.!#$%&'*+/=?^`{|}~-]+@[\w.-]+", re.ASCII)
_Address = Annotated[str, AfterValidator(_one_mailbox)]
_Addresses = Annotated[
    tuple[_Address, ...], BeforeValidator(lambda each: [each] if isinstance(each, str) else each)
]
_Wording = Annotated[str, AfterValidator(_known_facts)]


class Mail(Server):
    """A mail server, and what it sends to whom."""

    sender: _Address
    to: dict[str, _Addresses]
    """Each supplier's addresses. An empty list says that it gets no mail, on purpose."""
    copy_to: _Addresses = ()
    starttls: bool = True
    """Whether an smtp:// server must encrypt, with a certificate that this machine trusts."""
    subject: _Wording = "Purchase order of {date} for {supplier}"
    text: _Wording = "Our order of {date} is attached. Please confirm it."
    changed_subject: _Wording = "Changed: purchase order of {date} for {supplier} (v{version})"
    changed_text: _Wording = (
        "The attached order replaces all of our earlier one of {date}. Please confirm it."
    )
    cancelled_subject: _Wording = "Cancelled: purchase order of {date} for {supplier}"
    cancelled_text: _Wording = "Please cancel all of our order of {date}, and confirm that."


class Constant(Section):
    """A column that has the same text in every row."""

    value: str


class OrderFile(Section):
    """The layout of the files in the drop folder."""

    columns: dict[str, str | Constant] = Field(default_factory=dict)
    """Each header, in order, with the column that it holds. Default: all, under their own names."""
    transfer_columns: dict[str, str | Constant] = Field(default_factory=dict)
    """The same, for a file of transfers."""
    header: bool = True
    separator: Literal[",", ";", "|", "\t"] = ","
    decimal: Literal[".", ","] = "."
    date_format: str = "%Y-%m-%d"
    encoding: Literal["utf-8", "utf-8-sig", "utf-16", "cp1250", "cp1252", "latin-1"] = "utf-8"
    line_ending: Literal["lf", "crlf"] = "lf"

    @field_validator("date_format")
    @classmethod
    def _whole_date(cls, form: str) -> str:
        if sorted(re.findall("%-?(.?)", form.replace("%Y", "%y"))) != ["d", "m", "y"]:
            raise ValueError('it must have %d, %m and %Y or %y, such as "%d.%m.%Y"')
        return form
