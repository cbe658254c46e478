"""The keys of an operated mission against closed forms.

Each check also runs on a sampler with one fault put into it, and must then fail.
"""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import gaptdi
from gaptdi.base.units import DAY, HOUR, YEAR
from gaptdi.scenario.source_values import Profile
from gaptdi.simulation import arrivals
from gaptdi.simulation.engine.potential_events import KnownRenewals, Wear
from gaptdi.simulation.events import MissionDraws, SourceInstance
from tests.helpers import agrees, events, missions, scenario, write

PASS = "windows: {pass: {every: 1 d, first_at: 6 h, duration: 8 h}}\n"


def drawn(text, count, length="1 yr"):
    return missions(f"dt: 1 s\nmission_duration: {length}\n{text}", realizations=count)


def counts(found, source="a"):
    return np.array([len(events(mission, source)) for mission in found])


def down(found, length=YEAR):
    return np.array([mission.missing().samples / length for mission in found])


def the_mean_wait():
    found = drawn(PASS + "unplanned: {a: {every: 2 d, duration: 1 s, wait_for: pass}}", 20)
    waits = np.concatenate([np.diff(events(mission)[:-3]).ravel() - 1 for mission in found])
    return agrees(waits / HOUR, (24 - 8) ** 2 / (2 * 24))


def events_come_only_while_a_window_is_open():
    found = drawn(PASS + "unplanned: {a: {rate_per_year: 90, duration: 1 s, during: pass}}", 300)
    hours = np.array([start % DAY / HOUR for own in found for start, _ in events(own)])
    return agrees(counts(found), 30) and ((hours >= 6) & (hours <= 14)).all()


def alone_in_a_queue():
    text = "unplanned: {a: {every: 10 d, duration: {exponential: {mean: 3 d}}, queue: q}}"
    return agrees(down(drawn(text, 200, "8 yr"), 8 * YEAR), 0.3)


def protection_gives_way():
    text = "protected: {at: 1 d, duration: 9 d}\nplanned:\n"
    text += "  a: {at: [2 d, 8 d], duration: 1 h, max_deferral: 3 d}"
    return [start / DAY for start, _ in events(drawn(text, 1)[0])] == [5, 10]


def the_count_is_the_integral_of_a_profile():
    lines = "[[0.25 yr, 4], [0.5 yr, 0], [0.75 yr, 2]]"
    cycle = "{cycle: {period: 2 yr, peak_at: 0.5 yr, amplitude: 0.8}}"
    text = "unplanned:\n" + "".join(
        f"  {name}: {{rate_per_year: 20, duration: 1 s, profile: {profile}}}\n"
        for name, profile in (("a", lines), ("b", cycle))
    )
    found = drawn(text, 500)
    early = [sum(start < YEAR / 4 for start, _ in events(mission, "a")) for mission in found]
    return (
        agrees(counts(found), 20 * (1 + 0.5 + 0.25 + 0.5))
        and agrees(early, 20)
        and agrees(counts(found, "b"), 20 * (1 + 0.8 * 2 / math.pi))
    )


def a_part_wears_out():
    text = "unplanned: {a: {time_to_failure: {weibull: {scale: 15 yr, shape: 3}}, duration: 2 d}}"
    return agrees(counts(drawn(text, 20_000, "4.5 yr")) > 0, 0.0266)


def a_part_is_up_for_its_share():
    text = "unplanned: {a: {time_to_failure: {uniform: {min: 1 d, max: 5 d}}, duration: 1 d}}"
    return down(drawn(text, 100)).mean() == pytest.approx(1 / (3 + 1), abs=0.004)


def a_part_ages_only_during_its_window():
    text = PASS + "unplanned: {a: {time_to_failure: 20 h, duration: 1 h, during: pass}}"
    return events(drawn(text, 1)[0])[0][0] == (48 + 6 + 4) * HOUR


def a_reset_clock_is_slower():
    text = "planned: {a: {every: 5 d, duration: 1 s, reset_by: b}}\n"
    text += "unplanned: {b: {every: 4 d, duration: 1 s}}"
    rate = counts(drawn(text, 100, "4 yr")).mean() / (4 * YEAR / DAY)
    return rate == pytest.approx(0.25 / math.expm1(0.25 * 5), rel=0.03)


def the_count_of_triggered_events_is_the_product():
    text = """unplanned:
  b: {rate_per_year: 20, duration: 1 s, then: {duration: 1 s}}
  a: {triggered_by: {source: b, probability: 0.3}, duration: 1 s}
  c: {triggered_by: {source: b, mean_count: 2.5, after: {exponential: {mean: 1 h}}}, duration: 1 s}
"""
    found = drawn(text, 1000)
    of_c = counts(found, "c")
    return agrees(counts(found), 6) and agrees(of_c, 50) and agrees((of_c - 50) ** 2, 20 * 8.75)


def spares_run_out():
    found = drawn("unplanned: {a: {rate_per_year: 2, duration: 1 s, spares: 2}}", 3000)
    lost = [math.ceil(YEAR) - 1 in mission.missing() for mission in found]
    return agrees(lost, stats.poisson.sf(2, 2)) and counts(found).max() == 3


def each_entry_has_its_own_spares():
    text = "unplanned: {a: {rate_per_year: 2, duration: 1 s, spares: 1, pick: one,"
    found = drawn(text + " channels: [mosa_12, mosa_23]}}", 3000)
    lost = [sum(end > YEAR for _, end in events(mission)) for mission in found]
    return agrees(lost, 2 * stats.poisson.sf(1, 1))


def copies_fail_apart_and_share_their_rate():
    text = "unplanned: {a: {rate_per_year: {gamma: {shape: 4, mean: 10}}, duration: 1 s,"
    found = drawn(text + " channels: [sci_12, sci_23], pick: each}}", 3000)
    one, other = np.array(
        [
            [sum(len(o.start) for o in m.outages if name in o.channels) for m in found]
            for name in ("sci_12", "sci_23")
        ]
    )
    return agrees((one - 10) * (other - 10), 10**2 / 4) and agrees((one - other) ** 2, 2 * 10)


def one_factor_scales_all_its_keys():
    text = """mission_duration: 1 yr
dt: 1 s
planned: {a: {at: 1 d, duration: 1000 s}}
unplanned:
  b: {rate_per_year: 500, duration: 1 s}
  c: {time_to_failure: 10 d, duration: 1 s}
uncertain:
  f:
    factor: {uniform: {min: 0.5, max: 2}}
    scales: [planned.a.duration, unplanned.b.rate_per_year, unplanned.c.time_to_failure]
"""
    result = gaptdi.simulate(scenario(text, realizations=100), masks="all")
    factor = result.realizations.groupby("realization")["uncertain.f"].first().to_numpy()
    a, b, c = (result.gaps.query(f"source == '{name}'").groupby("realization") for name in "abc")
    return (
        np.allclose(a.end_s.first() - DAY, 1000 * factor, atol=1)
        and np.allclose(c.start_s.first(), 10 * DAY * factor, atol=1)
        and agrees((b.size() - 500 * factor) ** 2 / (500 * factor), 1)
    )


def a_scaled_duration_is_under_way_at_the_start():
    text = """unplanned: {a: {every: 10 h, duration: {exponential: {mean: 1 h}}}}
uncertain: {f: {factor: 5, scales: unplanned.a.duration}}"""
    return agrees(down(drawn(text, 4000, "1 h"), HOUR), 1 - math.exp(-0.5))


def steady_copies_with_a_profile_are_down_for_their_share():
    """Two independent M/G/infinity queues, each of load 0.5, are both empty for exp(-1)."""
    text = """unplanned:
  a: {every: 40 h, duration: {exponential: {mean: 10 h}}, profile: [[0 d, 2]],
      channels: [sci_12, sci_13], pick: each, initial_state: steady}"""
    return agrees(down(drawn(text, 3000, "1 h"), HOUR), 1 - math.exp(-1))


def drawing(change):
    """A fault: the sampler draws `change(source)` in the place of each source."""
    set_up = SourceInstance.__init__

    def wrongly(instance, draws, source, *copy):
        set_up(instance, draws, change(source), *copy)

    return SourceInstance, "__init__", wrongly


def ignoring(**defaults):
    return drawing(lambda source: replace(source, **defaults))


def without_wear(source):
    return replace(source, time_to_failure=replace(source.time_to_failure, shape=1))


def with_one_more_spare(source):
    return replace(source, spares=source.spares + 1)


def counts_the_repair_as_life(supply, events, waits=Wear.waits):
    return waits(supply, events) - DAY / 2


def never_renews(supply, chosen, potential=KnownRenewals.potential):
    return potential(supply, chosen & False)


def once_each(instance, cause):
    return np.ones(len(cause.due), np.int64)


def copies_alike(instance, draws, source, choice=None, prefix="", set_up=SourceInstance.__init__):
    set_up(instance, draws, source, choice)


NO_FACTORS = (MissionDraws, "factor_on", lambda *_: None)
FAULTS = {
    the_mean_wait: ignoring(wait_for=()),
    events_come_only_while_a_window_is_open: ignoring(during=()),
    alone_in_a_queue: ignoring(queue=None),
    protection_gives_way: ignoring(max_deferral=None),
    the_count_is_the_integral_of_a_profile: (Profile, "factor_at", lambda *_: math.inf),
    a_part_wears_out: drawing(without_wear),
    a_part_is_up_for_its_share: (Wear, "waits", counts_the_repair_as_life),
    a_part_ages_only_during_its_window: ignoring(during=()),
    a_reset_clock_is_slower: (KnownRenewals, "potential", never_renews),
    the_count_of_triggered_events_is_the_product: (arrivals, "triggered_counts", once_each),
    spares_run_out: drawing(with_one_more_spare),
    each_entry_has_its_own_spares: drawing(with_one_more_spare),
    copies_fail_apart_and_share_their_rate: (SourceInstance, "__init__", copies_alike),
    one_factor_scales_all_its_keys: NO_FACTORS,
    a_scaled_duration_is_under_way_at_the_start: NO_FACTORS,
    steady_copies_with_a_profile_are_down_for_their_share: ignoring(initial_state=None),
}


@pytest.mark.parametrize("check", FAULTS, ids=lambda check: check.__name__)
def test_a_check_holds_and_fails_on_a_wrong_sampler(check, monkeypatch):
    assert check()
    monkeypatch.setattr(*FAULTS[check])
    assert not check()


def test_deferred_gaps_in_a_queue_do_not_overlap():
    text = "protected: {at: 1 d, duration: 3 d}\nplanned:\n"
    text += "  a: {every: 1 d, duration: 2 h, jitter: 0 s, queue: q}"
    starts = [start / HOUR for start, _ in events(drawn(text, 1, "6 d")[0])]
    assert starts == [96, 98, 100, 102, 120]


def test_an_event_that_waits_for_a_window_holds_up_no_other():
    text = (
        PASS
        + """unplanned:
  a: {at: 1 h, duration: 2 h, queue: q, wait_for: pass}
  b: {at: 2 h, duration: 5 h, queue: q}
  c: {at: 3 h, duration: permanent, queue: q, channels: sci_12}
  d: {at: 4 h, duration: 1 h, queue: q}
"""
    )
    (mission,) = drawn(text, 1, "1 d")
    hours = {name: np.divide(events(mission, name)[0], HOUR).tolist() for name in "abcd"}
    assert hours == {"a": [1, 9], "b": [2, 7], "c": [3, 24], "d": [4, 10]}


def test_a_planned_gap_that_waits_for_a_window_begins_at_once():
    (mission,) = drawn(PASS + "planned: {a: {at: 1 h, duration: 2 h, wait_for: pass}}", 1)
    assert events(mission) == [(1 * HOUR, 8 * HOUR)]


@pytest.mark.parametrize("keys", ["spares: 99", "initial_state: up"])
def test_a_source_that_starts_up_has_nothing_under_way_at_the_start(keys):
    text = f"unplanned: {{a: {{every: 1 d, duration: 9 d, {keys}}}}}"
    assert not any(0 in mission.missing() for mission in drawn(text, 200, "1 d"))


def test_in_a_steady_state_spares_that_never_run_out_change_nothing():
    text = "unplanned: {a: {every: 2 d, duration: {exponential: {mean: 1 d}}%s}}"
    plain, spared = (
        [events(mission) for mission in drawn(text % keys, 50, "5 d")]
        for keys in ("", ", spares: 100000, initial_state: steady")
    )
    assert spared == plain and any(start == 0 for mission in plain for start, _ in mission)


def test_an_outage_from_before_the_start_uses_no_spare():
    text = "unplanned: {a: {every: 1 d, duration: 9 d, spares: 0, initial_state: steady}}"
    from_before = [end for m in drawn(text, 20, "30 d") for start, end in events(m) if start == 0]
    assert from_before and max(from_before) < 9 * DAY


def test_a_default_initial_state_that_matters_is_noted():
    text = "mission_duration: %s\nunplanned: {a: {every: 10 d, duration: 2 d, spares: 99%s}}"
    codes = [
        [note.code for note in scenario(text % keys).notes]
        for keys in (("10 d", ""), ("10 d", ", initial_state: up"), ("4 yr", ""))
    ]
    assert codes == [["initial-state"], [], []]


def test_a_reset_that_never_comes_moves_nothing():
    text = "planned: {a: {every: 3 d, first_at: random, duration: {uniform: {min: 1 h, max: 9 h}}"
    rest = "}}\nunplanned: {b: {rate_per_year: 0, duration: 1 h}}"
    plain, reset = drawn(text + rest, 5), drawn(text + ", reset_by: b" + rest, 5)
    assert [events(mission) for mission in reset] == [events(mission) for mission in plain]


def test_a_change_moves_only_the_gaps_that_depend_on_it():
    before, after = (
        gaptdi.simulate(
            gaptdi.load_scenario("operations", set=changes, realizations=3), masks=3
        ).gaps
        for changes in ({}, {"unplanned.safe_mode.rate_per_year": 9})
    )

    def of(gaps, source):
        return gaps.query("source == @source")[["realization", "start_sample"]].values.tolist()

    for source in ("mechanism", "charging", "laser"):
        assert of(before, source) == of(after, source)
    assert of(before, "discharge") != of(after, "discharge")
    # The same antenna gaps set off a relock, even where the queue has moved them.
    assert len(of(before, "relock")) == len(of(after, "relock")) > 0


@pytest.mark.parametrize("gap_type", ["planned", "unplanned"])
@pytest.mark.parametrize("keys", ["", "queue: crew", "spares: 2", "initial_state: up"])
def test_rows_before_the_start_are_cut_and_not_moved(gap_type, keys):
    write("log.csv", "start_s,end_s\n-500,-400\n-100,50\n1000,1100\n")
    (mission,) = drawn(f"{gap_type}: {{a: {{file: log.csv, {keys}}}}}", 1, "1 h")
    assert events(mission) == [(0, 50), (1000, 1100)]
