"""Settings for the company's own systems: where data is fetched, and where orders are sent."""

from typing import Annotated, Self

from pydantic import Field, StringConstraints, model_validator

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
