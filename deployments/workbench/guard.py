"""Refuse requests that do not come from the workbench's own page, or lack its password."""

import base64
import secrets
from contextlib import suppress
from urllib.parse import urlsplit

from starlette.datastructures import Headers
from starlette.responses import JSONResponse, Response
from starlette.types import ASGIApp, Receive, Scope, Send

from deployments.workbench.server import is_loopback


class Guard:
    def __init__(self, app: ASGIApp, password: str, is_local: bool) -> None:
        self.app, self.password, self.is_local = app, password, is_local

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        refusal = self._refusal(scope) if scope["type"] == "http" else None
        await (refusal or self.app)(scope, receive, send)

    def _refusal(self, scope: Scope) -> Response | None:
        headers = Headers(scope=scope)
        if not self._is_own(headers, scope["method"]):
            return JSONResponse({"error": "The request comes from another site."}, 403)
        if not self.password:
            return None
        user, given = credentials(headers)
        if user and secrets.compare_digest(given.encode(), self.password.encode()):
            return None
        asking = {"WWW-Authenticate": 'Basic realm="Surtido", charset="UTF-8"'}
        return JSONResponse({"error": "Give your name and the password."}, 401, asking)

    def _is_own(self, headers: Headers, method: str) -> bool:
        """Another site's name may be made to point at this machine, so the Host counts too."""
        host, origin = headers.get("host", ""), headers.get("origin")
        try:
            is_here = is_loopback(urlsplit(f"//{host}").hostname or "")
            is_same = origin is None or urlsplit(origin).netloc == host
        except ValueError:
            return False
        is_link = method == "GET" and headers.get("sec-fetch-mode") == "navigate"
        is_foreign = headers.get("sec-fetch-site") in ("cross-site", "same-site") and not is_link
        return is_same and not is_foreign and (is_here or not self.is_local)


def credentials(headers: Headers) -> tuple[str, str]:
    """Give the name and password of a request, or empty texts."""
    with suppress(ValueError):
        encoded = headers.get("authorization", "").removeprefix("Basic ")
        user, _, password = base64.b64decode(encoded).decode().partition(":")
        return user, password
    return "", ""
