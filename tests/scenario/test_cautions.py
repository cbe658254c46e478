"""Each caution about a scenario, beside a neighbouring scenario that must not get it."""

import numpy as np
import pytest

import gaptdi
from gaptdi.scenario.document import to_document
from gaptdi.scenario.yaml_writer import to_yaml
from tests.helpers import scenario, write

HEAD = "start: 2036-03-03\nmission_duration: 4.5 yr\nrealizations: 40\nrequirement: 90 %\n"
PASSES = "windows: {pass: {file: passes.csv%s}}\n"
SERVICE = "planned: {service: {every: 7 d, duration: 20 h, during: pass%s}}\n"
RECOVERY = "unplanned: {safe: {rate_per_year: 6, duration: 20 h, wait_for: pass}}\n"
FLOWN = "flown: {file: flown.csv, until: %s}\nunplanned: {trip: {every: 9 d, duration: 1 h%s}}\n"
BERLIN = "2036-03-28 09:00 Europe/Berlin"


@pytest.fixture(autouse=True)
def _logs():
    write("passes.csv", "start_h,duration_h\n" + "".join(f"{24 * n + 9},8\n" for n in range(365)))
    write("late.csv", "start_d,duration_h\n" + "".join(f"{n},8\n" for n in range(400, 1643)))
    rows = "".join(f"{10 * n},1,trip\n" for n in range(1, 10))
    write("flown.csv", "start_d,duration_h,cause\n" + rows)
    write("apart.csv", "start_d,duration_h,channel\n5,8,sci_12\n5,8,sci_21\n")
    write("joined.csv", "start_d,duration_h,channel\n5,8,sci_12+sci_21\n")


CASES = {
    "a row for each channel, in a queue": (
        "rows-counted-apart",
        "planned: {work: {file: apart.csv, queue: crew}}",
        "planned: {work: {file: joined.csv, queue: crew}}",
    ),
    "passes for a planned gap": (
        "window-ends-early",
        PASSES % "" + SERVICE % "",
        PASSES % "" + SERVICE % ", active: {until: 1 yr}",
    ),
    "passes for a repair": (
        "window-ends-early",
        PASSES % "" + RECOVERY,
        PASSES % ", repeat: 1 yr" + RECOVERY,
    ),
    "one opening": (
        "window-ends-early",
        "windows: {pass: {at: 0 d, duration: 90 d}}\n" + RECOVERY,
        "windows: {pass: {at: 0 d, duration: 90 d}}\n" + RECOVERY.replace("wait_for", "during"),
    ),
    "a list of exceptions": (
        "window-ends-early",
        "windows: {x: {file: passes.csv}, pass: {days: Mon-Fri, except: x}}\n" + RECOVERY,
        "windows: {x: {file: passes.csv}, pass: {days: Mon-Fri}}\n" + RECOVERY,
    ),
    "passes that start late": (
        "window-starts-late",
        "windows: {pass: {file: late.csv}}\n" + SERVICE % "",
        "windows: {pass: {file: late.csv}}\n" + SERVICE % ", active: {from: 400 d}",
    ),
    "a periodic window that starts late": (
        "window-starts-late",
        "windows: {pass: {every: 1 d, first_at: 2 yr, duration: 8 h}}\n" + RECOVERY,
        "windows: {pass: {every: 1 yr, first_at: 200 d, duration: 8 h}}\n" + RECOVERY,
    ),
    "a list that repeats too soon": (
        "list-overlaps-itself",
        PASSES % ", repeat: 100 d" + RECOVERY,
        PASSES % ", repeat: 364 d" + RECOVERY,
    ),
    "a log as a source": (
        "list-ends-early",
        "unplanned: {a: {file: flown.csv}}",
        "unplanned: {a: {file: flown.csv, active: {until: 100 d}}}",
    ),
    "listed times": (
        "list-ends-early",
        "planned: {a: {at: [10 d, 40 d, 70 d, 100 d, 130 d], duration: 1 h}}",
        "planned: {a: {at: [10 d, 400 d, 700 d, 1000 d, 1300 d], duration: 1 h}}",
    ),
    "a week from a Saturday": (
        "week-starts-with-mission",
        "windows: {pass: {every: 1 wk, duration: 5 d}}\n" + RECOVERY + "start: 2035-09-15",
        "windows: {pass: {every: 1 wk, duration: 5 d}}\n" + RECOVERY,
    ),
    "a local time": (
        "summer-time",
        f"planned: {{a: {{every: 1 d, first_at: {BERLIN}, duration: 1 h}}}}",
        "planned: {a: {every: 1 d, first_at: 2036-03-28 09:00 Asia/Tokyo, duration: 1 h}}",
    ),
    "a local start": (
        "summer-time",
        f"windows: {{pass: {{every: 1 d, duration: 8 h}}}}\n{RECOVERY}start: {BERLIN}",
        f"windows: {{pass: {{every: 5 h, duration: 1 h}}}}\n{RECOVERY}start: {BERLIN}",
    ),
    "a local start with its seconds": (
        "summer-time",
        f"planned: {{a: {{every: 1 d, duration: 1 h}}}}\nstart: {{date: {BERLIN}, seconds: 5}}",
        f"planned: {{a: {{every: 5 h, duration: 1 h}}}}\nstart: {{date: {BERLIN}, seconds: 5}}",
    ),
    "a flown log that stops": ("log-ends-early", FLOWN % ("1 yr", ""), FLOWN % ("100 d", "")),
    "a flown log without the planned gaps": (
        "source-absent-from-log",
        FLOWN % ("100 d", "") + "planned: {antenna: {every: 14 d, duration: 3 h}}",
        FLOWN % ("100 d", "") + "planned: {antenna: {every: 200 d, duration: 3 h}}",
    ),
    "too few spares for the log": (
        "more-repairs-than-spares",
        FLOWN % ("100 d", ", spares: 8"),
        FLOWN % ("100 d", ", spares: 9"),
    ),
}


def codes(text):
    head = HEAD.partition("\n")[2] if "\nstart:" in text else HEAD
    return [note.code for note in scenario(head + text).notes if note.level == "caution"]


@pytest.mark.parametrize(("code", "doubtful", "sound"), CASES.values(), ids=CASES)
def test_a_caution_is_given_once_and_only_where_it_applies(code, doubtful, sound):
    assert (codes(doubtful), codes(sound)) == ([code], [])


def test_the_caution_names_the_last_opening_and_its_remedy_gives_the_closed_form():
    short = scenario(HEAD + PASSES % "" + SERVICE % "")
    (note,) = short.notes
    assert all(word in note.text for word in ("windows.pass", "2037-03-02", '"repeat: 1 yr"'))
    repeated = gaptdi.load_scenario(short, set={"windows.pass.repeat": "1 yr"})
    duty_cycle = gaptdi.simulate(repeated).summary.median_duty_cycle_pct.iloc[-1]
    assert duty_cycle == pytest.approx(100 * (1 - 20 / 168), abs=0.05)


@pytest.mark.parametrize("name", gaptdi.scenarios().name)
def test_a_shipped_scenario_gets_no_note(name):
    assert gaptdi.load_scenario(name).notes == ()


def test_cautions_that_are_written_in_a_scenario_reach_its_results_and_its_copies():
    text = "cautions: ['Rests on: 3 events.', {code: few-events, text: Few.}]\nrealizations: 2"
    read = scenario(text)
    expected = (
        gaptdi.Note("caution", "stated-in-scenario", "Rests on: 3 events."),
        gaptdi.Note("caution", "few-events", "Few."),
    )
    assert gaptdi.simulate(read).notes == expected
    assert scenario(to_yaml(to_document(read))).notes == expected


def test_a_short_list_is_told_its_own_period_and_a_longer_one_gets_a_caution():
    days = ", ".join(f"{day} d" for day in range(60))

    def cautions(more):
        text = f"windows: {{pass: {{at: [{days}], duration: 8 h{more}}}}}\n"
        text += "unplanned: {safe: {rate_per_year: 3, duration: 1 d, wait_for: pass}}"
        return {n.code: n.text for n in scenario(text).notes if n.level == "caution"}

    assert '"repeat: 60 d"' in cautions("")["window-ends-early"]
    assert '"repeat: 60 d"' in cautions(", repeat: 1 yr")["list-repeats-late"]
    assert not cautions(", repeat: 60 d")


def test_the_tables_of_export_and_apply_keep_their_cautions():
    plan = scenario("cautions: Made up.\nplanned: {a: {every: 1 h, duration: 1 min}}")
    np.save("data.npy", np.ones(1000))
    exported = gaptdi.export(plan, "mask.npy", end="1 d", step="5 s")
    applied = gaptdi.apply(plan, to="data.npy", out="copy.npy", step="5 s")
    for table in (exported, applied):
        assert "Made up." in [note.text for note in table.attrs["notes"]]


@pytest.mark.parametrize(
    ("text", "changes", "code", "words"),
    [
        (
            "extends: spacecraft",
            {"requirements.quarter": "85 %"},
            "requirement-replaced",
            "set requirements.quarter.duty_cycle",
        ),
        (
            "extends: spacecraft\nrequirements: {quarter: 85 %}",
            {},
            "requirement-replaced",
            "window",
        ),
        ("extends: yearly.yaml\nrequirement: 81 %", {}, "requirement-replaced", "no window"),
        ("extends: downlink\ndownlink: {storge: null}", {}, "key-without-effect", "storge"),
        (
            "unplanned: {a: {mtbf: 2 yr, duration: 2 d, channels: mosa_*, pick: each}}",
            {},
            "key-without-effect",
            "one entry",
        ),
        (
            "unplanned: {a: {mtbf: 2 yr, duration: permanent, spares: 3}}",
            {},
            "key-without-effect",
            "spares",
        ),
        (
            "extends: flown.yaml\nunplanned: {a: {mtbf: 9 yr, duration: 50 d, channels: mosa_12}}",
            {},
            "flown-rows-take-all-channels",
            "rows of a",
        ),
        (
            "extends: flown.yaml\nunplanned: {a: {modes: {m: {mtbf: 9 yr, duration: permanent}}}}",
            {},
            "more-repairs-than-spares",
            "repairs of a",
        ),
    ],
)
def test_what_does_less_or_more_than_it_seems_to_gets_a_caution(text, changes, code, words):
    write("yearly.yaml", "extends: baseline\nrequirement: {duty_cycle: 80 %, window: 1 yr}")
    write("log.csv", "start_d,end_d,cause\n50,100,a\n")
    write("flown.yaml", "flown: {file: log.csv, until: 100 d}")
    (note,) = (note for note in scenario(text, set=changes).notes if note.code == code)
    assert words in note.text


def test_hours_that_could_end_in_the_afternoon_are_refused():
    text = "extends: baseline\nstart: 2035-01-01\nwindows: {office: {hours: %s}}"
    with pytest.raises(gaptdi.InputError, match="17:00 for the afternoon"):
        scenario(text % "9-5")
    with pytest.raises(gaptdi.InputError, match="17:45 for the afternoon, or as 05:45 for"):
        scenario(text % "9:30-5:45")
    with pytest.raises(gaptdi.InputError, match="13:30 for the afternoon"):
        scenario(text % "12:30-1:30")
    for hours, length in (("22-6", 8), ("09:00-05:00", 20)):
        opens, closes = scenario(text % hours).windows[0].hours
        assert closes - opens == 60 * length
