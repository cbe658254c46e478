"""The keys of units and failure modes: how they are read, written, refused and doubted."""

import json

import pytest

import gaptdi
from gaptdi import InputError
from gaptdi.base.units import YEAR, parse_failure_rate
from gaptdi.scenario.document import to_document
from tests.helpers import scenario, write

PER_HOUR = YEAR / 3600
RATE = "rate_per_year: 1; duration: 1 h"
MODES = "modes: {a: {mtbf: 1 yr, duration: 1 h}}"
WORN = "time_to_failure: {weibull: {scale: 1 yr, shape: 2}}"


def source(keys, section="unplanned", more=""):
    """A scenario with one source, whose keys are on the lines from the third on."""
    lines = "".join(f"    {key}\n" for key in keys.split("; "))
    return scenario(f"{section}:\n  set:\n{lines}{more}")


@pytest.mark.parametrize(
    ("text", "per_hour"),
    [
        ("2500 FIT", 2.5e-6),
        ("2500fit", 2.5e-6),
        ("2.5 FPMH", 2.5e-6),
        ("1e-6/h", 1e-6),
        ("1e-6 1/h", 1e-6),
        ("3 per 1e6 h", 3e-6),
        ("2 per Year", 2 / PER_HOUR),
        ("0", 0),
    ],
)
def test_a_failure_rate_has_a_unit(text, per_hour):
    assert parse_failure_rate(text, "rate") == pytest.approx(per_hour * PER_HOUR)


@pytest.mark.parametrize(
    "text", ["2500", "-1 FIT", "2 h", "1 per 0 h", "1 /", "1 FIT/h", "3/4", ""]
)
def test_any_other_is_refused(text):
    with pytest.raises(InputError, match=r"^rate "):
        parse_failure_rate(text, "rate")


@pytest.mark.parametrize(
    ("keys", "line", "complaint"),
    [
        (f"{RATE}; units: 3; needs: 4", 6, "needs is 4, and units is only 3"),
        (f"{RATE}; units: 3; needs: 0", 6, "1 or more"),
        (f"{RATE}; units: 2.5", 5, "whole number"),
        (f"{RATE}; units: 101", 5, "limit is 100 units"),
        (f"{RATE}; needs: 1", 5, "Use it with units"),
        (f"{RATE}; common_cause: 5 %", 5, "Use it with units"),
        (f"{RATE}; units: 2; standby: warm", 6, "Write hot, cold, or"),
        (f"{RATE}; units: 2; standby: 120 %", 6, "more than the whole"),
        (f"{RATE}; units: 2; common_cause: 5", 6, 'Write "5 %"'),
        (f"{RATE}; units: 2; switch_over: permanent", 6, "switch_over"),
        (f"{RATE}; units: 2; initial_state: steady", 5, "starts up"),
        (f"{RATE}; units: 2; pick: one; channels: [mosa_12, mosa_21]", 6, "pick: each"),
        (f"{RATE}; mtbf: 1 yr", 5, "both given"),
        (f"{RATE}; mttr: 1 h", 5, "both given"),
        (f"{RATE}; {MODES}", 5, "both given"),
        ("at: [1 d]; duration: 1 h; units: 2", 5, "the rate or the life of one unit"),
        (f"{MODES}; duration: 1 h", 4, "Move it into the modes"),
        (f"{WORN}; duration: 1 h; units: 2; common_cause: 5 %", 6, "wears out"),
        (f"modes: {{a: {{{WORN}, mttr: 1 h}}}}; profile: [[0 d, 1]]", 4, "has a life"),
        ("modes: {a: {mtbf: 1 yr, duration: permanent}}; spares: 1", 4, "standby: cold"),
        ("modes: {}", 3, "is empty"),
        ("modes: {a: {duration: 1 h}}", 3, "modes.a has no rate or life"),
        ("modes: {a: {mtbf: 1 yr}}", 3, "modes.a has no duration"),
        ("modes: {a: {mtbf: 1 yr, mttr: 1 h, units: 2}}", 3, "not a known key"),
        ("modes: {a: {mtbf: 1 yr, mttr: 1 h, wait_for: pass}}", 3, "not a window"),
        ("modes: {a.b: {mtbf: 1 yr, mttr: 1 h}}", 3, "without a dot"),
        ("modes: {a: &a {mtbf: 1 yr, mttr: 1 h}, A: *a}", 3, "repeats a"),
        ("modes: {a: {mtbf: 1 s, mttr: 1 s}}; units: 2", 2, "limit is"),
    ],
)
def test_a_senseless_setting_is_refused_with_its_line(keys, line, complaint):
    with pytest.raises(InputError, match=f"line {line}: unplanned.set") as error:
        source(keys)
    assert complaint in str(error.value)


@pytest.mark.parametrize("keys", [f"{RATE}; units: 2", MODES, "mtbf: 1 yr; duration: 1 h"])
def test_a_planned_source_does_not_fail(keys):
    with pytest.raises(InputError, match="is for unplanned sources"):
        source(keys, "planned")


def test_a_log_must_tell_the_state_of_the_units():
    flown = "flown: {file: log.csv, until: 10 d}"
    write("log.csv", "start_d,duration_h,cause\n3,1,set\n")
    notes = source(f"{RATE}; units: 2; needs: 1", more=flown).notes
    assert "units-taken-as-working" in [note.code for note in notes]
    with pytest.raises(InputError, match="age of each"):
        source(f"{WORN}; duration: 1 h; units: 2", more=flown)
    write("log.csv", "start_d,duration_h,cause\n9,48,set\n")
    with pytest.raises(InputError, match="not over at until"):
        source(f"{RATE}; units: 2", more=flown)


@pytest.mark.parametrize(
    "keys", ["units: 2; standby: cold", "units: 2; switch_over: 1 h", "units: 1; common_cause: 5 %"]
)
def test_a_key_without_effect_gets_a_caution(keys):
    assert [note.code for note in source(f"{RATE}; {keys}").notes] == ["key-without-effect"]


FULL = """
realizations: 60
windows: {pass: {every: 1 d, duration: 8 h}}
unplanned:
  tracker:
    subsystem: AOCS
    units: 3
    needs: 2
    standby: 10 %
    switch_over: {uniform: {min: 10 min, max: 30 min}}
    common_cause: 5 %
    wait_for: pass
    modes:
      Latch up: {mtbf: 2 yr, mttr: 6 h, common_cause: 0 %, then: {duration: 1 h}}
      dead: {failure_rate: {lognormal: {median: 2500 FIT, sigma: 1}}, duration: permanent}
"""
DEAD = "unplanned.tracker.modes.dead"


def test_a_mode_takes_the_rules_of_its_source_unless_it_has_its_own():
    latch_up, dead = scenario(FULL).sources[0].failure_modes
    assert (latch_up.common_cause, dead.common_cause, dead.wait_for) == (0, 0.05, ("pass",))


def test_what_is_written_reads_back_the_same():
    loaded = scenario(FULL)
    assert scenario(json.dumps(to_document(loaded))) == loaded


def test_a_path_may_use_any_spelling():
    changed = scenario(FULL, set=["unplanned.tracker.modes.latch_up.failure_rate=3 /yr"])
    assert changed.sources[0].failure_modes[0].period(0.5) == pytest.approx(YEAR / 3)


def test_sensitivity_knows_the_rate_of_a_mode():
    inputs = [row["input"] for row in gaptdi.sensitivity(scenario(FULL)).rows()]
    assert inputs == [f"{DEAD}.rate_per_year", "chance"]


def test_budget_finds_the_rate_at_which_a_pair_is_lost_too_often():
    """Both of two hot units fail in the first half of 2 yr with the chance (1 - exp(-rate))**2."""
    pair = "units: 2, needs: 1, modes: {dead: {failure_rate: 100 FIT, duration: permanent}}"
    text = f"mission_duration: 2 yr\nrequirement: 50 %\nunplanned: {{tracker: {{{pair}}}}}"
    result = gaptdi.budget(
        scenario(text, realizations=2000), f"{DEAD}.failure_rate", confidence=0.75
    )
    (row,) = result.rows()
    assert (row["unit"], row["present"]) == ("FIT", pytest.approx(100))
    assert row["limit"] == pytest.approx(0.693147 / PER_HOUR * 1e9, rel=0.1)


def test_a_loss_that_is_too_rare_to_show_gets_a_caution():
    rare = source("units: 3; needs: 1; rate_per_year: 1; duration: 1 h")
    (text,) = [n.text for n in gaptdi.sensitivity(rare).notes if n.code == "rare-source"]
    assert text.startswith("The loss of unplanned.set is expected in fewer than")


def test_fit_keeps_units_as_they_are_and_updates_a_rate_in_any_spelling():
    safe = "  safe: {failure_rate: {gamma: {shape: 3, mean: 3 /yr}}, mttr: 2 d}\n"
    log = write("log.csv", "start_d,duration_h,cause\n10,48,safe\n50,0.3,tracker\n")
    result = gaptdi.fit(log, prior=write("prior.yaml", FULL + safe), duration="1 yr")
    assert [row["rate_per_year"] for row in result.rows()][1] == pytest.approx(2, rel=0.01)
    assert "fit-units-not-updated" in [note.code for note in result.notes]


@pytest.mark.parametrize("names", [("exponential", "weibull"), ("file", "at"), ("start", "b")])
def test_setting_a_key_of_one_mode_leaves_the_others_whatever_their_names(names):
    modes = ", ".join(f"{name}: {{mtbf: 1 yr, duration: 1 h}}" for name in names)
    change = f"unplanned.set.modes.{names[0]}.duration=2 h"
    (changed,) = gaptdi.load_scenario(source(f"modes: {{{modes}}}"), set=[change]).sources
    assert [mode.duration.value for mode in changed.modes] == [7200, 3600]
