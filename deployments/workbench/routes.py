"""The workbench's routes."""

import getpass
from collections.abc import Awaitable, Callable, Iterator, Sequence
from contextlib import suppress
from datetime import date
from functools import lru_cache, partial
from importlib.resources import files
from pathlib import Path

from pydantic import BaseModel, Field, ValidationError, model_validator
from pydantic_core import to_json
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.middleware import Middleware
from starlette.requests import Request
from starlette.responses import FileResponse, Response
from starlette.routing import Route

from deployments.workbench.desk import Desk, NoPlanError, StaleError
from deployments.workbench.guard import Guard, credentials
from deployments.workbench.views import line_view, performance_view, plan_view
from schemas.errors import BadInputError, Problem, SurtidoError
from schemas.plans import PLANS
from tasks.review.decisions import Decision
from tasks.review.kept import kept_dates
from tasks.runtime.settings import load_settings
from tasks.runtime.workspace import Workspace, WorkspaceBusyError

_STATIC = Path(__file__).with_name("static")
_SHARED = {
    "report": Path(str(files("tasks.publish.report"))),
    "purchase": Path(str(files("tasks.plans.purchase.report"))),
    "workbench": _STATIC,
}
_HEADERS = {"Cache-Control": "no-cache", "X-Content-Type-Options": "nosniff"}
_PAGE_POLICY = (
    "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src data:; frame-ancestors 'none'"
)
_FILE_POLICY = "sandbox allow-scripts allow-downloads allow-modals; frame-ancestors 'self'"
"""A published file is shown as another site's page, so that it cannot approve anything."""
_STATUS = {NoPlanError: 404, StaleError: 409, BadInputError: 422, WorkspaceBusyError: 503}


class Edit(BaseModel, extra="forbid", coerce_numbers_to_str=True):
    location: str | None = None
    sku: str
    supplier: str | None = None
    units: float | None = Field(None, ge=0, le=1e9)
    forecast: float | None = Field(None, ge=0, le=1e9)
    note: str | None = Field(None, max_length=2000)

    @model_validator(mode="after")
    def _changes_something(self) -> "Edit":
        if not self.model_fields_set & {"units", "forecast"}:
            raise ValueError("it needs units or a forecast")
        return self

    def decisions(self, decided: Callable[..., Decision]) -> Iterator[Decision]:
        line = self.model_dump(include={"location", "sku", "note"})
        if "forecast" in self.model_fields_set:
            yield decided(kind="forecast", units=self.forecast, **line)
        if "units" in self.model_fields_set:
            yield decided(kind="quantity", units=self.units, supplier=self.supplier, **line)


class Body(BaseModel):
    token: str = ""
    edits: list[Edit] = []
    author: str = Field("", max_length=200)
    note: str | None = Field(None, max_length=2000)
    cancelled: bool = False


def application(
    workspace: Workspace, assignments: Sequence[str], password: str, *, is_local: bool
) -> Starlette:
    to = _Handlers(workspace, assignments, has_password=bool(password))
    routes = [
        Route("/", lambda _: _file(_STATIC, "index.html", _PAGE_POLICY)),
        Route("/static/{home}/{path:path}", _script_or_style),
        Route("/out/{path:path}", to.published_file),
        Route("/draft/{plan}/{date}/{path:path}", to.drafted_file),
        Route("/api/plans", _as_json(to.index)),
        Route("/api/{plan}/{date}", _as_json(to.look)),
        Route("/api/{plan}/{date}/{part}", _as_json(to.detail)),
        Route("/api/{plan}/{date}/{part}", _as_json(to.act), methods=["POST"]),
    ]
    return Starlette(routes=routes, middleware=[Middleware(Guard, password, is_local)])


class _Handlers:
    def __init__(
        self, workspace: Workspace, assignments: Sequence[str], has_password: bool
    ) -> None:
        self.workspace, self.assignments, self.has_password = workspace, assignments, has_password
        self.desk_of = lru_cache(4)(lambda plan, day: Desk(workspace, plan, day, assignments))

    def index(self, request: Request, _: bytes) -> object:
        return {
            "workspace": self.workspace.root.name,
            "today": load_settings(self.workspace, "purchase", self.assignments)[0].date_at(),
            "plans": {plan: _dates(self.workspace, plan) for plan in PLANS},
            "user": self._signed_in(request),
        }

    def look(self, request: Request, _: bytes) -> object:
        desk = self._desk(request)
        return plan_view(desk, desk.look(), for_page="page" in request.query_params)

    def detail(self, request: Request, _: bytes) -> object:
        desk, asked = self._desk(request), request.query_params
        match request.path_params["part"]:
            case "token":
                return desk.look().token
            case "line":
                return line_view(desk.look(), asked.get("location", ""), asked.get("sku", ""))
            case "performance":
                return performance_view(desk, desk.look())
        raise NoPlanError("There is no such route.")

    def act(self, request: Request, sent: bytes) -> object:
        desk, body = self._desk(request), _parsed(sent)
        author = self._signed_in(request) or body.author.strip() or _user()
        decided = partial(Decision, plan=desk.plan, date=desk.day, author=author, note=body.note)
        match request.path_params["part"]:
            case "edits" if desk.plan == "purchase":
                shown = desk.edit(body.token, [d for e in body.edits for d in e.decisions(decided)])
            case "approve":
                shown = desk.approve(body.token, decided(kind="approval"))
            case "refuse":
                shown = desk.refuse(body.token, decided(kind="refusal"))
            case "replan":
                shown = desk.plan_again(body.token, cancelled=body.cancelled)
            case _:
                raise NoPlanError("There is no such route.")
        return plan_view(desk, shown, for_page="page" in request.query_params)

    def published_file(self, request: Request) -> Response:
        return _file(self.workspace.out, request.path_params["path"], _FILE_POLICY)

    def drafted_file(self, request: Request) -> Response:
        with suppress(NoPlanError):
            if (kept := self._desk(request).look().kept) and kept.question:
                return _file(kept.draft.folder, request.path_params["path"], _FILE_POLICY)
        return _file(None, "", _FILE_POLICY)

    def _desk(self, request: Request) -> Desk:
        plan, day = request.path_params["plan"], request.path_params["date"]
        with suppress(ValueError):
            if plan in PLANS:
                return self.desk_of(plan, date.fromisoformat(day))
        raise NoPlanError(f"There is no plan {plan}/{day}.")

    def _signed_in(self, request: Request) -> str | None:
        return credentials(request.headers)[0] if self.has_password else None


def _script_or_style(request: Request) -> Response:
    home, path = _SHARED.get(request.path_params["home"]), request.path_params["path"]
    return _file(home if path.endswith((".js", ".css")) else None, path, _PAGE_POLICY)


def _as_json(
    handler: Callable[[Request, bytes], object],
) -> Callable[[Request], Awaitable[Response]]:
    def answer(request: Request, sent: bytes) -> Response:
        try:
            found, status = handler(request, sent), 200
        except (SurtidoError, OSError) as error:
            status = next((n for kind, n in _STATUS.items() if isinstance(error, kind)), 500)
            busy = "A run is using the workspace. Try again when it has finished."
            found = {"error": busy if status == 503 else str(error)}
        text = to_json(found, inf_nan_mode="null")
        return Response(text, status, _HEADERS, media_type="application/json")

    async def endpoint(request: Request) -> Response:
        return await run_in_threadpool(answer, request, await request.body())

    return endpoint


def _parsed(sent: bytes) -> Body:
    try:
        return Body.model_validate_json(sent)
    except ValidationError as failure:
        places = ((".".join(map(str, each["loc"])), each["msg"]) for each in failure.errors())
        raise BadInputError(
            Problem(f"{said}.", file=place or None) for place, said in places
        ) from None


def _file(home: Path | None, path: str, policy: str) -> Response:
    """Give a file in a folder, but no hidden one, and none that a link or `..` leads out to."""
    with suppress(OSError, ValueError):
        if home and not any(part.startswith(".") for part in Path(path).parts):
            file = (home / path).resolve()
            if file.is_relative_to(home.resolve()) and file.is_file():
                return FileResponse(file, headers=_HEADERS | {"Content-Security-Policy": policy})
    return Response("There is no such file.", 404, _HEADERS, media_type="text/plain")


def _dates(workspace: Workspace, plan: str) -> list[date]:
    """Give the dates that are published or drafted, the latest first."""
    found = set(kept_dates(workspace, plan))
    for folder in (workspace.out / plan).glob("????-??-??"):
        with suppress(ValueError):
            found.add(date.fromisoformat(folder.name))
    return sorted(found, reverse=True)


def _user() -> str:
    with suppress(OSError, KeyError):
        return getpass.getuser()
    return "Someone"
