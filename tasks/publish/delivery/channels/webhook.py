"""Post each supplier's order as JSON, with a key by which the receiver knows a repeat."""

import hashlib
import json
import logging
from dataclasses import dataclass

import httpx

from tasks.connections.secrets import Access
from tasks.publish.delivery.channels.channel import RefusedError, UnreachedError
from tasks.publish.delivery.supplier_files import Parcel
from tasks.store.delivered import TRANSFERS_FROM

_NOT_TAKEN = {301, 307, 308, 503, *range(400, 500)} - {409}
"""After any other failure the receiver may have acted. 409 is a usual answer to a repeated key."""


@dataclass(frozen=True)
class Webhook:
    access: Access

    def __post_init__(self) -> None:
        if not self.access.url.lower().startswith(("https://", "http://")):
            raise self.access.refusal("Its address is not understood.", "Begin it with https://.")

    def prepare(self, parcel: Parcel) -> None:
        """A request is one act."""

    def hand_over(self, parcel: Parcel) -> None:
        body = _body(parcel)
        headers = {
            "Content-Type": "application/json",
            "Idempotency-Key": hashlib.sha256(body).hexdigest(),
        }
        log = logging.getLogger("httpx")
        log.addFilter(_nothing)  # It logs each address.
        try:
            answer = self._post(body, headers)
        except (
            httpx.ConnectError,
            httpx.ConnectTimeout,
            httpx.ProxyError,
            httpx.InvalidURL,
            httpx.LocalProtocolError,
        ) as error:
            raise UnreachedError(str(error)) from None
        finally:
            log.removeFilter(_nothing)
        if not answer.is_success:
            failure = RefusedError if answer.status_code in _NOT_TAKEN else ConnectionError
            raise failure(f"it answered with status {answer.status_code}")

    def _post(self, body: bytes, headers: dict[str, str]) -> httpx.Response:
        url, password = httpx.URL(self.access.url), self.access.password
        if password and url.username:
            url = url.copy_with(username=url.username, password=password)
        elif password:
            headers = headers | {"Authorization": f"Bearer {password.strip()}"}
        return httpx.post(url, content=body, headers=headers, timeout=self.access.patience_seconds)


def _nothing(_: logging.LogRecord) -> bool:
    return False


def _body(parcel: Parcel) -> bytes:
    """The same order always gives the same bytes."""
    sent = parcel.delivery
    whom = {"kind": "order", "supplier": sent.supplier or None}
    if sent.is_transfer:
        whom = {"kind": "transfer", "origin": sent.supplier.removeprefix(TRANSFERS_FROM)}
    message = {
        "id": sent.name,
        "plan": sent.plan,
        "order_date": str(sent.date),
        **whom,
        "version": sent.version,
        "replaces": parcel.replaces and parcel.replaces.name,
        "lines": json.loads(sent.lines),
    }
    return json.dumps(message, ensure_ascii=False).encode()
