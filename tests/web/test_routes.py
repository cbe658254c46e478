"""The server of `explore`, as the page uses it: its answers, its files, its guards."""

import contextlib
import http.client
import json
import queue
import shlex
import socket
import sys
import threading
from pathlib import Path
from urllib.parse import urlsplit

import numpy as np
import pytest

import gaptdi
from gaptdi.web import routes
from tests.helpers import SMALL, dense, snapshot, write

MANY = SMALL.replace("realizations: 12", "realizations: 100")
CHANGES = {"edits": [["planned.long.duration", "90 min"], ["seed", "3"]], "off": ["unplanned.blip"]}


class Client:
    def __init__(self, address):
        self.address = urlsplit(address)

    def request(self, path, body=None, query=None, **headers):
        connection = http.client.HTTPConnection(self.address.netloc, timeout=60)
        target = f"{path}?{self.address.query if query is None else query}"
        content = None if body is None else json.dumps(body)
        connection.request("GET" if body is None else "POST", target, content, headers)
        return connection.getresponse()

    def lines(self, **state):
        return [json.loads(line) for line in self.request("/answers", state)]

    def last(self, **state):
        """What the page holds in the end."""
        return {key: value for line in self.lines(**state) for key, value in line.items()}

    def timeline(self, **wanted):
        return json.load(self.request("/timeline", {"state": {}} | wanted))


@pytest.fixture
def serve():
    with contextlib.ExitStack() as pages:
        yield lambda source: Client(
            pages.enter_context(gaptdi.explore(source, port=0, no_browser=True)).address
        )


@pytest.mark.parametrize("kind", ["file", "run", "shipped"])
def test_the_commands_and_the_download_give_the_figures(run, serve, kind):
    source, state = write("plans/my 'plan'.yaml", MANY), dict(CHANGES)
    if kind == "run":
        source = str(gaptdi.simulate(source).save("runs/first"))
    if kind == "shipped":
        source, state = "table1", {"edits": [["realizations", "9"]], "off": ["planned.long"]}
    before, client = snapshot("."), serve(source)
    state |= {"options": [["order", "21"], ["count_edges", True]], "options_for_both": True}
    page, download = client.last(**state), client.request("/scenario", state).read()
    assert snapshot(".") == before

    (*_, (what, _)), answer = page["commands"], page["answer"]
    saved = write(what.partition("saved as ")[2], download)
    assert Path(saved).parent == Path(source).parent
    assert (b"extends" in download) == (kind != "run")
    tables = [run(shlex.split(line)[1:]).table for _, line in page["commands"]]
    changed, costs, comparison = tables[0].iloc[-1], tables[1], tables[-1]
    for plan, row in zip(answer["plans"], comparison.itertuples(), strict=True):
        assert plan["duty_cycle"].split()[0] == f"{row.median_tdi_duty_cycle_pct:.3f}"
        assert sum(plan["counts"]) == row.realizations == answer["missions"]
    change = comparison.iloc[-1].filter(like="mean_difference_tdi_duty_cycle_pct")
    assert answer["change"] == f"{change.iloc[0]:+.3f} ±{change.iloc[2] - change.iloc[0]:.3f}"
    assert changed.median_tdi_duty_cycle_pct == comparison.median_tdi_duty_cycle_pct.iloc[-1]
    drawn = zip(answer["costs"]["sources"], answer["costs"]["days"][1], strict=True)
    assert {name: days[0] for name, days in drawn if days} == pytest.approx(
        dict(zip(costs.source, costs.mean_days_regained, strict=True))
    )


def test_a_few_missions_answer_first_and_the_starting_plan_keeps_its_tdi(serve):
    client = serve(write("a.yaml", MANY))
    answers = [line["answer"] for line in client.lines(options=[["order", "5"]])[2:]]
    assert [answer["missions"] for answer in answers] == [40, 100]
    by_order = gaptdi.sweep("a.yaml", {"order": [45, 5]}).estimates()[-1]
    value, _, high = by_order["mean_difference_tdi_duty_cycle_pct"]
    assert answers[-1]["change"] == f"{value:+.3f} ±{high - value:.3f}"
    assert ["order 45" in plan["setting"] for plan in answers[-1]["plans"]] == [True, False]


@pytest.mark.parametrize(
    ("state", "arguments"),
    [
        ({"edits": [["planned.long.duration", "5"]]}, "a.yaml --set planned.long.duration=5"),
        ({"edits": [["planned.long.every", "{"]]}, "a.yaml --set planned.long.every={"),
        ({"options": [["order", "4"]]}, "a.yaml --order 4"),
        ({"options": [["orbits", "absent.csv"]]}, "a.yaml --orbits absent.csv"),
        ({"yaml": SMALL.replace("100 s", "100")}, "a.yaml"),
        ({"yaml": SMALL + "\t"}, "a.yaml"),
        ({"yaml": ""}, "a.yaml"),
    ],
)
def test_bad_input_gets_the_message_of_the_command_line(run, serve, state, arguments):
    client = serve(write("a.yaml", SMALL))
    message = client.last(**state)["error"]
    write("a.yaml", state.get("yaml", SMALL))
    assert run(f"augment {arguments}", status=2).stderr == f"Error: {message}\n"
    assert "answer" in client.last()


def test_cautions_of_both_plans_and_of_their_comparison_are_shown(serve):
    client = serve(write("a.yaml", SMALL + "  late: {at: 3 d, duration: 1 h}"))
    notes = client.last(edits=[["mission_duration", "4 d"]], options=[["fill_below", "1 h"]])
    texts = {note["code"]: note["text"] for note in notes["answer"]["notes"]}
    assert {"durations-differ", "filled-gaps-too-long"} <= texts.keys()
    assert any(text.startswith("In the starting plan: a.yaml, line 10") for text in texts.values())


def test_a_file_that_is_edited_meanwhile_gets_a_caution(serve):
    write("base.yaml", SMALL)
    client = serve(write("a.yaml", "extends: base.yaml"))
    assert "file-changed" not in str(client.last())
    write("base.yaml", SMALL + "seed: 1")
    assert "base.yaml has changed" in client.last()["answer"]["notes"][0]["text"]


def test_an_order_that_extends_cannot_give_gets_a_caution_if_it_matters(serve):
    lines = [f"  {name}: {{every: 1 d, duration: 1 h, queue: team}}\n" for name in "ab"]
    head = "mission_duration: 5 d\nrealizations: 2\nplanned:\n"
    client = serve(write("a.yaml", head + "".join(lines)))
    assert "order-kept" in str(client.last(yaml=head + "".join(lines[::-1])))
    assert "order-kept" not in str(client.last(yaml=head + "".join(lines)))


def test_by_default_it_opens_the_newest_run_or_the_baseline_in_a_browser(monkeypatch):
    opened = queue.Queue()
    monkeypatch.setattr("webbrowser.open", opened.put)
    for name in ("baseline", "a"):
        with gaptdi.explore(port=0) as page:
            assert opened.get(timeout=30) == page.address
            assert f"<title>{name} ".encode() in Client(page.address).request("/").read()
        gaptdi.simulate(write("a.yaml", SMALL)).save()


def test_a_source_that_another_names_can_be_switched_off(serve):
    client = serve(write("a.yaml", SMALL + "  relock: {triggered_by: long, duration: 1 h}"))
    costs = client.last(off=["planned.long"])["answer"]["costs"]
    starting, changed = (dict(zip(costs["sources"], days, strict=True)) for days in costs["days"])
    assert starting["relock"][0] > 0 == changed["relock"][0] == changed["long"][0]


@pytest.mark.parametrize("keys", ["modes: {a: {mtbf: 5 h, duration: 1 h}}", "file: log.csv"])
def test_so_can_one_that_has_no_duration_of_its_own(serve, keys):
    write("log.csv", "start_s,end_s\n100,200\n")
    more = f"  part: {{{keys}}}\n  relock: {{triggered_by: part, duration: 1 h}}"
    costs = serve(write("a.yaml", SMALL + more)).last(off=["unplanned.part"])["answer"]["costs"]
    starting, changed = (dict(zip(costs["sources"], days, strict=True)) for days in costs["days"])
    assert starting["relock"][0] > 0 == changed["relock"][0] == changed["part"][0]


def test_a_part_that_is_no_source_can_be_switched_off_too(serve):
    client = serve(write("a.yaml", SMALL + "protected: {every: 1 d, duration: 5 h}"))
    assert client.last(off=["protected"])["changes"] == ["protected=null"]


def test_the_timeline_goes_from_the_mission_to_the_stages_of_one_gap(serve):
    client = serve(write("a.yaml", SMALL))
    whole = client.timeline(mission=3)
    mask = gaptdi.mask("a.yaml", realization=3)
    missing = dense(mask.gaps, mask.record.samples).reshape(400, -1).mean(axis=1)
    assert [x or 0 for x in whole["lanes"][-1]["percent"]] == pytest.approx(100 * missing, rel=5e-3)

    near = client.timeline(mission=3, gap="nearest", lane=0)
    stages = gaptdi.widen("100 s").rows()[1:]
    assert [(lane["name"], lane["amount"]) for lane in near["lanes"]] == [
        ("short", "100 s"),
        ("telemetry", "100 s"),
        *((row["stage"], f"+{row['extra_s']:g} s") for row in stages),
    ]
    later = client.timeline(mission=3, gap="next", stretch=near["stretch"])
    assert later["stretch"][0] > near["stretch"][0]
    assert client.timeline(mission=3, gap="previous", stretch=later["stretch"]) == near
    end = client.timeline(mission=3, gap="end", stretch=near["stretch"])
    assert np.ptp(end["stretch"]) == pytest.approx(1.5 * stages[-1]["extra_samples"], abs=1)
    assert "from 0 to 11" in client.timeline(mission=12)["error"]


@pytest.mark.parametrize("keys", ["", ", queue: ground"], ids=["plain", "stepped"])
def test_work_stops_when_the_page_drops_its_request(serve, monkeypatch, keys):
    has_ended, missions, refine = threading.Event(), [], routes.refine

    def watched(*plans):
        try:
            for answer in refine(*plans):
                missions.append(answer.missions)
                yield answer
        finally:
            has_ended.set()

    monkeypatch.setattr(routes, "refine", watched)
    monkeypatch.setattr("gaptdi.studies.what_if._GROWTH", 10**7)
    text = f"realizations: 10000000\nunplanned: {{a: {{every: 7 d, duration: 1 h{keys}}}}}"
    with serve(write("a.yaml", text)).request("/answers", {}) as response:
        next(line for line in response if b'"answer"' in line)
    assert has_ended.wait(30) and missions == [40]  # all of them would take many minutes


def test_every_request_needs_the_token_and_the_host(serve):
    client = serve(write("a.yaml", SMALL))
    posts = ("/answers", "/timeline", "/yaml", "/scenario", "/report")
    gets = ("/", "/plotly.js", "/static/page.js")
    for path, body in (dict.fromkeys(gets) | {path: {} for path in posts}).items():
        for query in ("", "token=", "token=%C3%A9", client.address.query[:-1]):
            assert client.request(path, body, query).status == 403
        assert client.request(path, body, Host="example.invalid").status == 400
    page = client.request("/", Host=f"localhost:{client.address.port}")
    assert page.status == 200 and "default-src 'self'" in page.headers["Content-Security-Policy"]
    assert client.address.hostname == "127.0.0.1"
    assert serve("a.yaml").address.query != client.address.query


def test_requests_are_limited(serve):
    client = serve(write("a.yaml", SMALL))
    assert "bytes in a scenario" in client.last(yaml="#" * 1_000_001)["error"]
    assert "bytes in one request" in client.last(yaml="#" * 4_000_001)["error"]
    assert "changed keys" in client.last(edits=[["seed", "1"]] * 2001)["error"]
    assert "not one of this page's" in client.last(edits=7)["error"]
    assert "--jobs" not in str(client.last(options=[["jobs", "2"]])["commands"])


@pytest.mark.parametrize("folder", ["..", "link", "{absolute}"])
def test_no_key_reads_a_file_outside_the_folder(serve, folder):
    log = "start_s,end_s\n100,200\n"
    write("log.csv", log), write("plans/log.csv", log), write("base.yaml", SMALL)
    Path("plans/link").symlink_to("..")
    client, folder = serve(write("plans/a.yaml", SMALL)), folder.format(absolute=Path.cwd())
    outside = f"{folder}/log.csv"
    for state in (
        {"yaml": f"extends: {folder}/base.yaml"},
        {"yaml": f"sources_from: {outside}"},
        {"edits": [["unplanned.x", f"{{file: {outside}}}"]]},
        {"edits": [["windows.x", f"{{file: {outside}}}"]]},
        {"edits": [["flown", f"{{file: {outside}, until: 1 d}}"]]},
        {"options": [["orbits", str(Path("plans", outside))]]},
        {"options": [["light_times", str(Path("plans", outside))]]},
    ):
        assert "outside the scenario's folder" in client.last(**state)["error"], state
        for path in ("/scenario", "/report"):
            assert b"outside the scenario's folder" in client.request(path, state).read()
    assert "answer" in client.last(edits=[["unplanned.x", "{file: log.csv}"]])
    assert "answer" in client.last(yaml="extends: planned\nrealizations: 2")
    with pytest.raises(gaptdi.InputError, match="outside the scenario's folder"):
        serve(write("plans/b.yaml", f"extends: {folder}/base.yaml"))


@pytest.mark.usefixtures("blank_figures")
def test_the_report_is_of_the_changed_plan(run, serve):
    client = serve(write("a.yaml", SMALL))
    report = client.request("/report", CHANGES).read().decode()
    assert [*snapshot(".")] == ["a.yaml"]
    table = run(shlex.split(client.last(**CHANGES)["commands"][0][1])[1:]).table
    assert f"{table.median_tdi_duty_cycle_pct.iloc[-1]:.2f}%" in report and "a-changed" in report


def test_what_cannot_be_served_gets_a_message(run, monkeypatch):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        assert f"Port {port} cannot be used" in run(f"explore --port {port}", status=2).stderr
    assert "highest" in run("explore --port 65536", status=2).stderr
    assert "one scenario" in run("explore baseline --config planned", status=2).stderr
    assert "file of gaps" in run(f"explore {write('a.csv', 'start_s,end_s')}", status=2).stderr
    assert "line 1" in run(f"explore {write('a.yaml', 'seed: x')}", status=2).stderr
    monkeypatch.setitem(sys.modules, "flask", None)
    assert 'the "explore" extra' in run("explore", status=1).stderr
