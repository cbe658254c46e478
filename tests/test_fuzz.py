"""No input gives a traceback or a silent misread. `make fuzz` runs these at length."""

import contextlib
from decimal import Decimal
from pathlib import Path

import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import gaptdi
from gaptdi import InputError
from gaptdi.base import units
from gaptdi.io.ranges import parse_values
from gaptdi.io.scenario_files import from_document
from gaptdi.scenario.document import to_document
from gaptdi.scenario.scenario_keys import SCENARIO_KEYS
from gaptdi.scenario.source import Source
from gaptdi.simulation.sampler import DrawnMissions
from tests.helpers import ROOT, SMALL, dense, runs_of, write

WORDS = [
    *"0123456789.,:;-+eE_ %\"'#{}[]*&!|=\n\t",
    *(
        "h",
        "s",
        "min",
        "yr",
        "Hz",
        "1e30",
        "1e-30",
        "nan",
        "inf",
        "permanent",
        "random",
        "null",
        "<<",
    ),
    *("start_s", "end_s", "duration", "channel", "sci_12", "2035-01-01", "lognormal", "²", "٣"),
]
soup = st.one_of(st.lists(st.sampled_from(WORDS), max_size=12).map("".join), st.text(max_size=12))
refusals = contextlib.suppress(InputError)


def mutated(text):
    """`text`, with a few stretches replaced."""

    def apply(edits):
        result = text
        for place, length, insert in edits:
            result = result[:place] + insert + result[place + length :]
        return result

    edit = st.tuples(st.integers(0, len(text)), st.integers(0, 6), soup)
    return st.lists(edit, min_size=1, max_size=3).map(apply)


def check_scenario(load):
    """Only reading may refuse. What was read must be stored, read back and drawn."""
    try:
        scenario = load()
    except InputError as refusal:
        assert str(refusal).startswith(("fuzzed.yaml", "small.yaml", "--set", "mission_duration"))
        return
    assert from_document(to_document(scenario), scenario.name, "stored") == scenario
    missions = DrawnMissions(scenario)
    if missions.setup.events < 20_000:
        for outage in next(missions.draw(range(1))).missions[0].outages:
            assert ((outage.start >= 0) & (outage.end > outage.start)).all()
            assert (outage.end <= scenario.record.samples).all()


@given(soup)
def test_units(text):
    parsers = (units.parse_time, units.parse_number, units.parse_share, units.parse_arm)
    for parse in (*parsers, units.parse_sample_rate, units.parse_integer):
        with refusals:
            assert 0 <= parse(text, "x") < 1e40
    with refusals:
        units.parse_origin(text, "x")


@given(st.floats(1e-9, 1e12))
def test_a_written_time_reads_back(seconds):
    assert units.parse_time(units.write_time(seconds), "x") == seconds


SHOWCASE = "".join(
    line.partition("#")[0].rstrip() + "\n"
    for line in (ROOT / "configs/showcase.yaml").read_text().splitlines()
    if line and not line.startswith("#")
)


@given(st.one_of(mutated(SHOWCASE), mutated(SMALL), soup))
def test_scenarios(text):
    write("showcase-log.csv", "start_d,duration_h\n1,1\n")
    check_scenario(lambda: gaptdi.load_scenario(write("fuzzed.yaml", text)))


keys = st.one_of(
    st.sampled_from(SCENARIO_KEYS),
    st.builds(
        "{}.{}".format,
        st.sampled_from(["planned.short", "unplanned.safe", "protected"]),
        st.sampled_from(Source.known_keys()),
    ),
    soup,
)


@given(keys, soup)
def test_set(key, value):
    check_scenario(lambda: gaptdi.load_scenario(write("small.yaml", SMALL), set=[f"{key}={value}"]))


@given(
    st.sampled_from(["planned.short", "unplanned.safe"]),
    st.sampled_from(["duration", "every", "active.until", "then.duration"]),
    st.floats(60, 1e7),
    st.sampled_from(["{!r} s", "{!r} min", "{:.3g} h"]),
)
def test_a_sound_value_is_never_refused(source, key, number, form):
    changes = {f"{source}.{key}": form.format(number)}
    scenario = gaptdi.load_scenario(write("small.yaml", SMALL), set=changes)
    assert from_document(to_document(scenario), scenario.name, "stored") == scenario


@given(soup)
def test_vary(text):
    with refusals:
        assert all(parse_values(text, "--vary"))


@given(st.integers(0, 500), st.integers(0, 40), st.integers(1, 300))
def test_a_range_ends_on_its_stop(start, steps, step):
    start, step = Decimal(start) / 100, Decimal(step) / 100
    values = parse_values(f"{start}:{start + steps * step}:{step}", "--vary")
    assert list(map(Decimal, values)) == [start + k * step for k in range(steps + 1)]


@given(st.one_of(st.text("123- ", max_size=14), soup))
def test_path_strings(text):
    with refusals:
        assert gaptdi.widen(variable=text).summary.missing_samples.iloc[-1] > 0


@given(
    st.one_of(
        mutated("start_s,end_s,channel\n10,20.5,sci_12\n30,40,\n"),
        mutated("Start (s);Duration (s)\n10;2,5\n30;4\n"),
        mutated("# seg start stop duration\n0 10 20 10\n"),
        mutated("date,start,end,tz\n14/01/2035,23:00,1:00 AM,CET\n2 Jan 2035,4:00,,+02:00\n"),
        mutated("Times in MJD\nstart,duration,unit\n64400.5,2,h\n"),
        mutated("# id   from_bad   to_bad\n#1 2008:292:00:00:00 2008-10-19T00:00\n"),
        soup,
        st.binary(max_size=30),
    )
)
def test_gap_lists(content):
    for record in ({"duration": 100}, {"span": True}):
        with refusals:
            actual = gaptdi.read_gaps(write("list", content), lists="gaps", **record)
            assert actual.gaps == actual.gaps.clip(0, actual.record.samples)


@given(mutated("t_s,d_12,d_23,d_31,d_13,d_32,d_21\n0,8,8,8,8,8,8\n9000,8.1,8,8,8,8,8.2\n"))
def test_orbit_tables(text):
    with refusals:
        result = gaptdi.widen(orbits=write("orbit.csv", text), variable="eta_12")
        assert result.summary.missing_samples.iloc[-1] > 0


@pytest.mark.parametrize("mark", ".,")
@given(
    st.lists(st.tuples(st.integers(0, 40_000), st.integers(0, 900)), min_size=1, max_size=4),
    st.sampled_from([",", ";", "\t", " ", " , "]),
    st.sampled_from(["", '"']),
    st.sampled_from(["", "Outages\n", "# a, b\n\n"]),
    st.booleans(),
)
def test_a_gap_list_is_read_right(mark, rows, separator, quote, title, header):
    def line(cells):
        return separator.join(quote + cell + quote for cell in cells) + "\n"

    assume(quote or mark not in separator)  # nothing in "1,2,3" says which comma is which
    text = title + header * line(["start_s", "end_s"])
    for start, length in rows:
        text += line(str(Decimal(n) / 4).replace(".", mark) for n in (start, start + length))
    Path("list").write_text(text)
    actual = gaptdi.read_gaps("list", duration=11_000, lists="gaps").gaps
    assert list(actual) == runs_of(dense([(a, a + n) for a, n in rows], 44_000))
