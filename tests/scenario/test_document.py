import dataclasses
import json
from pathlib import Path

import pytest
import yaml

import gaptdi
from gaptdi import InputError
from gaptdi.scenario.distributions import Fixed
from gaptdi.scenario.document import to_document
from gaptdi.scenario.yaml_writer import to_yaml
from tests.helpers import scenario, write

CLEAN = """sample_rate: 4 Hz
requirement: 82 %
realizations: 1000
planned:
  long: {rate_per_year: 6, duration: 40 h}
  short: {rate_per_year: 1095, duration: 90 min}
"""


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("1000", "1e3"),
        ("1095", "1_095"),
        ("1095", "01095"),
        ("6,", '"6",'),
        *(("40 h", form) for form in ("40h", "40 hr", "40 hours", "40 H", "1.44e5 s", "40\u00a0h")),
        ("90 min", "1h 30min"),
        ("4 Hz", "4Hz"),
        ("sample_rate: 4 Hz", "dt: 0.25 s"),
        ("82 %", "82%"),
        ("82 %", "0.82"),
        ("planned:", "Planned:"),
        ("realizations", "realisations"),
        ("duration: 40 h", "duration_hr: 40"),
        ("\n", "\r\n"),
        ("planned:", "unplanned:\nplanned:"),
        ("sample_rate", "---\nsample_rate"),
        (
            "{rate_per_year: 6, duration: 40 h}\n  short: {",
            "&a {rate_per_year: 6, duration: 40 h}\n  short: {<<: *a, ",
        ),
    ],
)
def test_other_spellings_read_the_same(old, new):
    assert scenario(CLEAN.replace(old, new)) == scenario(CLEAN)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_encodings(encoding):
    text = CLEAN.replace("long", "réglage")
    assert scenario(text.encode(encoding)) == scenario(text)


def test_json():
    assert scenario(json.dumps(yaml.safe_load(CLEAN), indent="\t")) == scenario(CLEAN)


@pytest.mark.parametrize("name", ["no", "12", "réglage", "null", "a.b", "010"])
def test_a_name_stays_as_written_and_can_be_set(name):
    source = scenario(
        CLEAN.replace("long", name), set=[f"planned.{name}.rate_per_year=010"]
    ).sources[0]
    assert (source.name, source.rate_per_year) == (name, Fixed(10))


def source(keys, gap_type="planned"):
    return f"seed: 0\n{gap_type}:\n  a: {{{keys}}}\n"


RATE = "rate_per_year: 6, "
PLAIN = RATE + "duration: 1 h, "


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("seed: 0\n\nseed: 1", ["seed", "repeated"]),
        ("seed: 0\n\nSeed: 1", ["Seed", "repeats"]),
        ("\n\nrealisatons: 5", ["realisatons", "Did you mean realizations"]),
        (source(RATE + "duraton: 1 h"), ["planned.a.duraton", "Did you mean duration"]),
        (source(RATE + "duration: 66"), ["planned.a.duration", '"66 h"']),
        (source(RATE + "duration: 1:30"), ["duration", "colon"]),
        (source(RATE + "duration: 3,3 h"), ["3 h", "decimal point"]),
        (source(RATE + 'duration: "3,3 h"'), ["duration", "decimal point"]),
        (source(RATE), ["planned.a", "no duration"]),
        (source("duration: 1 h"), ["planned.a", "no rate_per_year"]),
        *(
            (source(f"rate_per_year: {bad}, duration: 1 h"), ["rate_per_year"])
            for bad in ("-1", ".nan", ".inf", "yes", "[1]", "2035-13-45", "")
        ),
        (source(PLAIN + "every: 2 d"), ["every", "rate_per_year", "Keep one"]),
        (source("every: 0 s, duration: 1 h"), ["every", "zero"]),
        ("seed: 0\nplanned:\n\ta: 1", ["tab"]),
        ("\n\nrequirement: 82", ['"82 %"']),
        ("\n\nrealizations: 0", ["realizations", "1 or more"]),
        ("\n\nseed: 1.5", ["seed", "whole"]),
        ("\n\nmission_duration: 0 s", ["mission_duration", "no sample"]),
        ("\n\nseed: !!python/object:os.system x", ["tag"]),
        ("seed: 0\n---\nseed: 1", ["second document"]),
        (
            source(RATE + "duration: {weibull: {scale: -1 h, shape: 1}}"),
            ["weibull.scale", "negative"],
        ),
        (source(RATE + "duration: {weibull: {scale: 1 h, shape: 0}}"), ["weibull.shape", "zero"]),
        (source(RATE + "duration: {uniform: {min: 2 h, max: 1 h}}"), ["uniform", "Swap"]),
        (source(RATE + "duration: {lognormal: {median: 2 h}}"), ["no sigma"]),
        (source(RATE + "duration: {lognormal: {median: 2 h, sigma: 900}}"), ["tail"]),
        (source(RATE + "duration: {gauss: {}}"), ["gauss"]),
        (source(RATE + "duration: {empirical: []}"), ["empty"]),
        (source(PLAIN + "active: {from: 9 d, until: 1 d}"), ["active", "later"]),
        (source(PLAIN + 'channels: ["xyz*"]'), ["channels", "matches no channel"]),
        (source(PLAIN + "channels: [sci_11]"), ["Did you mean sci_"]),
        (source(PLAIN + "pick: one"), ["pick", "channels"]),
        (source(PLAIN + "then: {probability: 2, duration: 1 h}"), ["then.probability"]),
        (source(PLAIN + "jitter: 1 h", "unplanned"), ["jitter", "planned"]),
        (source("at: [1 d], duration: 1 h, first_at: 1 d"), ["first_at"]),
        (source("file: absent.csv"), ["planned.a.file", "absent.csv"]),
    ],
)
def test_refusals_name_the_line_and_the_key(text, words):
    with pytest.raises(InputError) as caught:
        scenario(text)
    for word in ["scenario.yaml, line 3", *words]:
        assert word in str(caught.value)


@pytest.mark.parametrize(
    ("keys", "key"),
    [
        (PLAIN + "jitter: 1 h", "jitter"),
        (PLAIN + "channels: [sci_12]", "channels"),
        (RATE + "duration: {exponential: {mean: 1 h}}", "duration"),
        (RATE + "duration: permanent", "duration"),
        ("at: [1 d], duration: 1 h", "at"),
    ],
)
def test_lisaglitch_refuses_what_it_lacks(keys, key):
    with pytest.raises(InputError, match=f"planned.a.{key} is more than lisaglitch has"):
        scenario(source(keys) + "sampler: lisaglitch")


def test_lisaglitch_takes_any_word_as_free_text():
    text = source("rate_per_year: 6, duration: 1 h, description: permanent")
    assert scenario(text + "sampler: lisaglitch").sources[0].description == "permanent"


def test_an_empty_file_and_a_folder():
    with pytest.raises(InputError, match="empty"):
        scenario("# nothing\n")
    Path("folder").mkdir()
    with pytest.raises(InputError, match="is a folder"):
        gaptdi.load_scenario("folder")


def test_set_replaces_a_rival_key_and_adds_or_removes_a_source():
    changes = [
        "planned.long.every=2 d",
        "dt=10s",
        "planned.short=null",
        "unplanned.b={at: [1 d], duration: 1 h}",
    ]
    expected = "dt: 10 s\nrealizations: 1000\nplanned: {long: {every: 2 d, duration: 40 h}}\n"
    assert scenario(CLEAN, set=changes) == scenario(
        expected + "unplanned: {b: {at: 1 d, duration: 1 h}}"
    )


def test_set_leaves_the_other_user_of_an_anchor_alone():
    text = "planned:\n  a: &same {every: 1 d, duration: 1 h}\n  b: *same"
    durations = [s.duration for s in scenario(text, set={"planned.a.duration": "2 h"}).sources]
    assert durations == [Fixed(7200), Fixed(3600)]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ("planned.shrot.duration=1h", "Did you mean short"),
        ("seed", "KEY=VALUE"),
        ("planned.long.duration=5", "no unit"),
    ],
)
def test_a_bad_set(change, words):
    with pytest.raises(InputError, match=f"--set.*{words}"):
        scenario(CLEAN, set=[change])


def test_a_gap_longer_than_its_period_is_warned_of(caplog):
    scenario(source("every: 1 h, duration: 2 h"))
    assert "planned.a lasts 2 h, longer than its period" in caplog.text


@pytest.mark.parametrize("name", gaptdi.scenarios().name)
def test_a_shipped_scenario_survives_being_written_out(name):
    shipped = gaptdi.load_scenario(name)
    assert gaptdi.load_scenario(write(f"out/{name}.yaml", to_yaml(to_document(shipped)))) == shipped


def test_a_file_goes_before_the_shipped_scenario_of_its_name():
    assert gaptdi.load_scenario(write("planned.yaml", CLEAN)).realizations == 1000
    with pytest.raises(InputError, match="no such file"):
        gaptdi.load_scenario("elsewhere/baseline.yaml")


def test_a_scenario_keeps_the_cautions_of_its_reading_and_of_its_logs(caplog):
    write("log.csv", "start_s,end_s\n10,20\n500,ongoing\n")
    text = source("every: 1 h, duration: 2 h") + "unplanned: {b: {file: log.csv}}"
    read = scenario(text)
    assert len(read.notes) == 2 and "gaps-run-together" in [note.code for note in read.notes]
    assert [record.message for record in caplog.records] == [note.text for note in read.notes]
    assert gaptdi.load_scenario(read, seed=1).notes == read.notes


def test_a_copy_is_changed_from_what_it_holds_and_not_from_the_draft_of_its_original():
    original = scenario(CLEAN)
    copy = dataclasses.replace(original, mission_duration=86400.0)
    assert copy.draft is original.draft
    assert gaptdi.load_scenario(copy, seed=3) == dataclasses.replace(copy, seed=3)


def test_a_jitter_that_was_written_stays_when_the_duration_is_changed():
    written = dataclasses.replace(scenario(source(PLAIN + "jitter: 10 %")))
    with pytest.raises(InputError, match="share of a permanent duration"):
        gaptdi.load_scenario(written, set=["planned.a.duration=permanent"])


@pytest.mark.parametrize(
    "text", ["no", "null", "~", "010", "1e3", "1.50", "a: b", "# x", "- x", "a\tb", "x\u2028y", "é"]
)
def test_text_stays_text_when_it_is_written(text):
    keys = {"every": "1 d", "duration": "1 h", "description": text}
    read = scenario(json.dumps({"planned": {text: keys}}))
    comments = {(): text, ("planned", text): f"{text}\nseed: 5"}
    assert scenario(to_yaml(to_document(read), comments)) == read


def test_a_listed_requirement_in_its_short_form_keeps_its_duty_cycle():
    base = write("base.yaml", "requirements: {a: 70 %}")
    expected = scenario("requirements: {a: {duty_cycle: 70 %, window: 90 d}}").requirements
    assert gaptdi.load_scenario(base, set=["requirements.a.window=90 d"]).requirements == expected
    assert (
        scenario("extends: base.yaml\nrequirements: {a: {window: 90 d}}").requirements == expected
    )
