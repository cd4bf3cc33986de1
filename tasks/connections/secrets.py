"""Find a server's address and password, and keep them out of every message."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from urllib.parse import quote, unquote

from schemas.connections import Login, Server
from schemas.errors import BadInputError, Problem, SurtidoError, TransientError

_USER_AND_PASSWORD = re.compile(r"://[^:/]*:(.*)@", re.DOTALL)
_SECRET_OPTION = re.compile(r"(?i)(?:pass\w*|pwd|token|secret|key|sig\w*)=([^&;]+)")
_LONGEST_REASON = 400


@dataclass(frozen=True)
class Access:
    """All that it takes to reach a server. It is made where it is used, and never handed on."""

    setting: str
    """Its section in the settings, such as "sources.erp", by which messages name the server."""
    url: str = field(repr=False)
    password: str | None = field(repr=False)
    login: Login = field(repr=False)

    @classmethod
    def to(cls, server: Server, setting: str) -> "Access":
        url = server.url or _secret(server.url_env, server.url_block, f"{setting}.url") or ""
        return cls.at(url.strip(), server, setting)

    @classmethod
    def at(cls, url: str, login: Login, setting: str) -> "Access":
        password = _secret(login.password_env, login.password_block, f"{setting}.password")
        return cls(setting, url, password, login)

    @property
    def patience_seconds(self) -> float:
        """How long the server may be silent."""
        return min(self.login.timeout_seconds, 60)

    def refusal(self, message: str, fix: str) -> BadInputError:
        return BadInputError([Problem(f"{self.setting}: {message}", fix, "surtido.toml")])

    def missing_extra(self, package: str, extra: str) -> BadInputError:
        fix = f"Install Surtido again with its {extra} extra, as surtido[{extra}]."
        return self.refusal(f"It needs the package {package}.", fix)

    def reason(self, error: BaseException) -> str:
        """Give a library's own words for a failure, on one line and without any secret."""
        text = str(error) or type(error).__name__
        for secret in sorted(self._secrets(), key=len, reverse=True):
            # A short one is taken out only where it stands alone, or no word would be left whole.
            pattern = re.escape(secret) if len(secret) > 3 else rf"\b{re.escape(secret)}\b"
            text = re.sub(pattern, "***", text, flags=re.IGNORECASE)
        return " ".join(text.split())[:_LONGEST_REASON].rstrip(".")

    @contextmanager
    def concealed(self, failure: str) -> Iterator[None]:
        """Turn any library's error into one that begins with `failure`, and has no traceback of it.

        Libraries repeat what they were given, in messages and in the errors that those chain.
        """
        try:
            yield
        except SurtidoError as error:
            raise error from None
        except Exception as error:
            raise TransientError(f"{failure}: {self.reason(error)}.") from None

    def _secrets(self) -> set[str]:
        found = {self.password or "", *_SECRET_OPTION.findall(unquote(self.url))}
        for password in _USER_AND_PASSWORD.findall(self.url):
            # With a sign that should have been escaped, part of it is taken for the host or path.
            found |= {password, *re.split(r"[@:/?#\[\]]", password)}
        if self.url.startswith("http"):  # A webhook's path is often its only key.
            found |= {self.url, *self.url.split("/", 3)[3:]}
        return {form for each in found for form in (each, unquote(each), quote(each, "")) if form}


def has_password(text: str) -> bool:
    """Say whether a text holds an address with a password in it."""
    return bool(_USER_AND_PASSWORD.search(text))


def _secret(variable: str | None, block: str | None, setting: str) -> str | None:
    if variable is None:
        return None if block is None else _from_block(block, f"{setting}_block")
    if value := os.environ.get(variable):
        return value
    # The secret itself is easily written here by mistake, so only a usual name is repeated.
    name = variable if re.fullmatch("[A-Z][A-Z0-9_]*", variable) else "that it names"
    message = f"{setting}_env: The environment variable {name} is not set."
    raise BadInputError([Problem(message, "Set it for whatever starts Surtido.", "surtido.toml")])


def _from_block(name: str, setting: str) -> str:
    from prefect.blocks.system import Secret
    from prefect.settings import get_current_settings

    fix = "Make it in the Prefect UI, and run with that server: see PREFECT_API_URL."
    missing = Problem(f"{setting}: Prefect has no secret block of this name.", fix, "surtido.toml")
    if not get_current_settings().api.url:
        raise BadInputError([missing])
    try:
        block = Secret.load(name, _sync=True)  # type: ignore[call-arg]
    except ValueError:
        raise BadInputError([missing]) from None
    return str(block.get())  # type: ignore[union-attr]
