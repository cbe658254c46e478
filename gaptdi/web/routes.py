"""What the server of `explore` answers, as a Flask application.

Every request must name this machine in its Host header, which defeats DNS rebinding, and must
carry the token. Answers are streamed as lines of JSON, each on more missions than the last. When
the user changes something, the page drops its connection, and the work for it stops.
"""

import functools
import hmac
import importlib.resources
import json
import select
from collections.abc import Callable, Iterator
from typing import Annotated, Any

import flask
import pydantic
from werkzeug.exceptions import HTTPException
from werkzeug.serving import WSGIRequestHandler

from gaptdi.base import progress
from gaptdi.base.errors import FAILURES, describe_failure
from gaptdi.base.limits import Limit
from gaptdi.base.notes import collecting
from gaptdi.base.options import options_of
from gaptdi.base.text import printable
from gaptdi.io.tdi_options import parse_tdi
from gaptdi.present.live import Data, answer_data, timeline_data
from gaptdi.scenario.document import scenario_schema
from gaptdi.scenario.draft import as_data, as_setting
from gaptdi.scenario.scenario_keys import GAP_TYPES, KEYS_OF_A_FILE, OPTIONAL_SECTIONS
from gaptdi.studies.timeline import GapChoice, MissionTimeline
from gaptdi.studies.what_if import StudiedPlan, refine
from gaptdi.tdi.settings import Tdi
from gaptdi.web.plans import PageState, StartingPoint

REQUEST_BYTES = Limit(4_000_000, "bytes in one request to the page of explore")

_HEADERS = {
    # Plotly sets styles inline, and draws a heat map as a data URL.
    "Content-Security-Policy": "default-src 'self'; style-src 'self' 'unsafe-inline'; "
    "img-src data: blob:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}
_Sample = Annotated[float, pydantic.Field(gt=-1e18, lt=1e18)]


class TimelineRequest(pydantic.BaseModel, extra="forbid"):
    """A stretch of one mission, in samples. By default it is the whole."""

    state: PageState
    mission: int = 0
    bins: int = pydantic.Field(400, ge=1, le=10_000)
    stretch: tuple[_Sample, _Sample] | None = None
    gap: GapChoice | None = None
    """In place of the stretch, show a gap, as seen from the middle of that stretch."""
    lane: pydantic.NonNegativeInt | None = None
    """The index of the source whose gap is wanted."""


class QuietHandler(WSGIRequestHandler):
    """Logs no request, since each holds the token."""

    def log(self, *_: Any, **__: Any) -> None:
        pass


def make_app(origin: StartingPoint, token: str) -> flask.Flask:
    """The application that serves the page for one starting scenario."""
    app = flask.Flask(__name__, template_folder="static")
    app.config["TRUSTED_HOSTS"] = ["127.0.0.1", "localhost"]
    _guard(app, token)

    @app.get("/")
    def page() -> str:
        declared = json.dumps(_declarations() | {"download": origin.download_name})
        return flask.render_template(
            "index.html", name=origin.draft.name, token=token, declared=declared
        )

    @app.get("/plotly.js")
    def plotly() -> flask.Response:
        file = importlib.resources.files("plotly") / "package_data" / "plotly.min.js"
        return flask.Response(file.read_bytes(), mimetype="text/javascript")

    @app.post("/answers")
    def answers() -> flask.Response:
        lines = _answers(origin, _state(), _page_has_left())
        return flask.Response(
            (json.dumps(line) + "\n" for line in lines), mimetype="application/x-ndjson"
        )

    @app.post("/timeline")
    def timeline() -> Data:
        wanted = TimelineRequest.model_validate_json(flask.request.data)
        with progress.cancelled_when(_page_has_left()):
            return _timeline(origin.plans(wanted.state).changed, wanted)

    @app.post("/yaml")
    def yaml() -> Data:
        return {"yaml": origin.text(_state())}

    @app.post("/scenario")
    def scenario() -> flask.Response:
        return _download(origin.plans(_state()).scenario_file().encode())

    @app.post("/report")
    def report() -> flask.Response:
        with progress.cancelled_when(_page_has_left()):
            return _download(origin.plans(_state()).report())

    return app


def _declarations() -> Data:
    """What the page makes its controls from."""
    return {
        "schema": scenario_schema(),
        "first": GAP_TYPES,
        "hidden": [*KEYS_OF_A_FILE],
        "optional": OPTIONAL_SECTIONS,
        "options": [
            {"name": o.name, "help": o.help, "choices": [*o.choices], "metavar": o.metavar}
            for o in options_of(Tdi).values()
        ],
    }


def _guard(app: flask.Flask, token: str) -> None:
    """Refuse a request that lacks the token or is too large, and answer every failure as JSON."""
    app.config["MAX_CONTENT_LENGTH"] = REQUEST_BYTES.most

    @app.before_request
    def check() -> None:
        if not hmac.compare_digest(flask.request.args.get("token", "").encode(), token.encode()):
            flask.abort(403, "The token is missing or wrong. Open the address that was printed.")
        REQUEST_BYTES.check(flask.request.content_length or 0, "The page", "Shorten the YAML.")

    @app.after_request
    def restrict(response: flask.Response) -> flask.Response:
        response.headers.update(_HEADERS)
        return response

    def refuse(error: Exception) -> tuple[Data, int]:
        if isinstance(error, HTTPException):
            return {"error": error.description}, error.code or 400
        return _failure(error), 400

    for kind in (*FAILURES, HTTPException, pydantic.ValidationError, progress.CancelledError):
        app.register_error_handler(kind, refuse)


def _failure(error: Exception) -> Data:
    if isinstance(error, pydantic.ValidationError):
        return {"error": "The request is not one of this page's. Load the page again."}
    return {"error": printable(describe_failure(error))}


def _state() -> PageState:
    return PageState.model_validate_json(flask.request.data)


def _page_has_left() -> Callable[[], bool]:
    """A test of whether the browser has closed this request's connection, which is then readable.

    The request itself must have been read.
    """
    connection = flask.request.environ["werkzeug.socket"]
    return lambda: bool(select.select([connection], [], [], 0)[0])


def _download(content: bytes) -> flask.Response:
    return flask.Response(content, mimetype="application/octet-stream")


def _answers(
    origin: StartingPoint, state: PageState, has_left: Callable[[], bool]
) -> Iterator[Data]:
    """The keys for the controls, then the commands, and then ever better answers; or an error."""
    try:
        with progress.cancelled_when(has_left), collecting(silent=True):
            yield {"keys": _as_fields(as_data(origin.edited(state).root))}
            plans = origin.plans(state)
            total = plans.changed.scenario.realizations
            yield {"commands": plans.commands(), "changes": plans.changes}
            for answer in refine(plans.starting, plans.changed):
                answer.notes[:0] = origin.changed_files()
                yield {"answer": answer_data(answer), "total": total}
    except progress.CancelledError:
        return
    except FAILURES as error:
        yield _failure(error)


def _as_fields(value: Any) -> Any:
    """A mapping as pairs, which keep their order in a browser, and any other value as its text."""
    if isinstance(value, dict):
        return [(key, _as_fields(inner)) for key, inner in value.items()]
    return as_setting(value)


@functools.lru_cache(maxsize=2)
def _mission(plan: StudiedPlan, realization: int) -> MissionTimeline:
    with collecting(silent=True):
        return MissionTimeline.of(plan.scenario, parse_tdi(plan.options), realization)


def _timeline(plan: StudiedPlan, wanted: TimelineRequest) -> Data:
    timeline = _mission(plan, wanted.mission)
    stretch = timeline.within_record(*wanted.stretch or (0, timeline.record.samples))
    if wanted.gap:
        stretch = timeline.at_gap(stretch, wanted.gap, wanted.lane)
    return timeline_data(timeline, stretch, wanted.bins)
