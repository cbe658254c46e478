"""Redundant units, against closed forms, Markov chains and the plain simulation."""

import json
import math
import random

import numpy as np
import pytest
from scipy import linalg, stats

import gaptdi
from gaptdi.base.units import DAY, YEAR
from tests.helpers import agrees, draw, events, missions, scenario, write
from tests.simulation.plain_units import MissionWithUnits
from tests.simulation.test_engine import drawn, random_scenario, with_units, worst_deviation


def outages(keys, years=4, count=4000, more=""):
    """For each mission: the share of it that is down, its outages, and whether it ends down."""
    text = f"mission_duration: {years} yr\ndt: 10 s\n{more}\nunplanned: {{set: {{{keys}}}}}"
    loaded = scenario(text)
    samples, (down, number, at_end) = loaded.record.samples, np.zeros((3, count))
    for row, mission in enumerate(draw(loaded, range(count))):
        for start, end in events(mission, "set"):
            down[row] += (end - start) / samples
            number[row] += 1
            at_end[row] += end == samples and not at_end[row]
    return down, number, at_end


def markov_chain(units, needs, rate, repair_days, *, years=4, standby=1, beta=0, crews=math.inf):
    """The mean share of the time that is down, from the chain of the number of failed units."""
    generator = np.zeros((units + 2, units + 2))
    for failed in range(units + 1):
        working = units - failed
        if working:
            ageing = min(working, needs) + standby * max(working - needs, 0)
            generator[failed, failed + 1] += (1 - beta) * rate * ageing
            generator[failed, units] += beta * rate
        if failed:
            generator[failed, failed - 1] += min(failed, crews) * YEAR / DAY / repair_days
    generator -= np.diag(generator.sum(axis=1))
    generator[units - needs + 1 : -1, -1] = 1  # the last column integrates the time down
    return linalg.expm(generator * years)[0, -1] / years


def test_two_of_four_hot_without_repair():
    exact = stats.binom.sf(2, 4, -math.expm1(-1 / 15))
    assert exact == pytest.approx(0.1021e-2, rel=5e-4)
    life = "time_to_failure: {exponential: {mean: 15 yr}}"
    _, _, lost = outages(f"units: 4, needs: 2, {life}, duration: permanent", 1, 200_000)
    assert agrees(lost, exact) and not agrees(lost, 1.5 * exact)


def test_one_of_two_cold_without_repair():
    keys = "units: 2, needs: 1, standby: cold, failure_rate: 0.25 /yr, duration: permanent"
    _, _, lost = outages(keys, count=40_000)
    assert agrees(lost, 1 - 2 / math.e) and 1 - 2 / math.e == pytest.approx(0.2642, abs=5e-5)


REPAIRED = "rate_per_year: 6, duration: {exponential: {mean: 20 d}}"


def test_two_of_three_hot_with_repairs_and_a_common_cause():
    alone, common = (markov_chain(3, 2, 6, 20, beta=beta) for beta in (0, 0.1))
    assert (alone, common) == pytest.approx((0.15096, 0.15489), abs=5e-6)
    for keys, right, wrong in (("", alone, common), (", common_cause: 10 %", common, alone)):
        down, _, _ = outages(f"units: 3, needs: 2, {REPAIRED}{keys}", count=8000)
        assert agrees(down, right) and not agrees(down, wrong)


@pytest.mark.parametrize(
    ("keys", "arguments"),
    [
        ("units: 1", {"units": 1, "needs": 1}),
        ("units: 3", {"units": 3, "needs": 3}),
        ("units: 4, needs: 2, standby: 30 %", {"units": 4, "needs": 2, "standby": 0.3}),
        ("units: 3, needs: 1, queue: crew", {"units": 3, "needs": 1, "crews": 1}),
        ("units: 2, needs: 1, common_cause: 100 %", {"units": 2, "needs": 1, "beta": 1}),
        (
            "units: 3, needs: 2, standby: cold, common_cause: 40 %, queue: crew",
            {"units": 3, "needs": 2, "standby": 0, "beta": 0.4, "crews": 1},
        ),
    ],
)
def test_other_markov_chains(keys, arguments):
    down, _, _ = outages(f"{keys}, {REPAIRED}", years=1)
    assert agrees(down, markov_chain(rate=6, repair_days=20, years=1, **arguments))


def test_two_modes_use_up_one_spare():
    pair = "units: 2, needs: 1, standby: cold, switch_over: 1 h"
    modes = "a: {mtbf: 10 yr, duration: permanent}, b: {rate_per_year: 0.15, mttr: permanent}"
    _, number, lost = outages(f"{pair}, modes: {{{modes}}}")
    assert agrees(lost, 1 - 2 / math.e) and agrees(number, 2 - 3 / math.e)
    _, number, lost = outages(f"spares: 1, modes: {{{modes.replace('permanent', '1 h')}}}")
    assert agrees(lost, 1 - 2 / math.e) and agrees(number, 2 - 3 / math.e)


def test_only_a_unit_in_use_makes_a_switch_over():
    _, number, _ = outages("units: 5, needs: 2, rate_per_year: 3, duration: 1 s, switch_over: 1 h")
    assert agrees(number, 2 * 3 * 4)


def test_a_repair_of_one_mode_does_not_renew_another():
    modes = "{upset: {mtbf: 5 d, duration: 1 s}, worn: {time_to_failure: 1 yr, mttr: permanent}}"
    down, _, _ = outages(f"modes: {modes}", count=20)
    assert down == pytest.approx(0.75, abs=1e-4)


def test_a_warm_unit_has_aged_when_it_takes_over():
    keys = "units: 2, needs: 1, standby: 25 %, time_to_failure: 1 yr, duration: permanent"
    assert outages(keys, count=2)[0] == pytest.approx(1 - 1.75 / 4)


@pytest.mark.parametrize(
    ("keys", "more", "exposure"),
    [
        ("active: {from: 1 yr, until: 3 yr}", "", 2),
        ("profile: [[0 d, 0], [4 yr, 3]]", "", 6),
        ("during: day", "windows: {day: {every: 1 d, duration: 6 h}}", 1),
        ("description: forecast", "flown: {file: log.csv, until: 1 yr}", 3),
        (
            "description: scaled",
            "uncertain: {f: {factor: 2, scales: [unplanned.set.modes.Dead.failure_rate]}}",
            8,
        ),
    ],
)
def test_the_time_at_risk(keys, more, exposure):
    write("log.csv", "start_d,duration_h,cause\n3,1,other\n")
    modes = "modes: {Dead: {failure_rate: 0.2 /yr, duration: permanent}}"
    _, _, lost = outages(f"units: 3, needs: 2, {modes}, {keys}", more=more)
    assert agrees(lost, stats.binom.sf(1, 3, -math.expm1(-0.2 * exposure)))


def test_worn_units_have_their_age_after_the_flown_part():
    write("log.csv", "start_d,duration_h,cause\n3,1,other\n")
    keys = "units: 2, needs: 1, time_to_failure: {weibull: {scale: 4 yr, shape: 3}}"
    _, _, lost = outages(f"{keys}, duration: permanent", more="flown: {file: log.csv, until: 3 yr}")
    assert agrees(lost, (-math.expm1(0.75**3 - 1)) ** 2)


def test_the_units_of_a_mission_share_its_uncertain_rate():
    rate = "failure_rate: {uniform: {min: 0 FIT, max: 0.5 /yr}}"
    _, _, lost = outages(f"units: 2, needs: 1, {rate}, duration: permanent", count=20_000)
    assert agrees(lost, np.mean(np.expm1(-np.linspace(0, 2, 100_001)) ** 2))


def test_each_entry_of_channels_has_its_own_units():
    keys = "units: 2, needs: 1, modes: {a: {mtbf: 4 yr, duration: permanent}}"
    _, number, lost = outages(f"{keys}, pick: each, channels: [mosa_12, mosa_23, mosa_31]")
    one = math.expm1(-1) ** 2
    assert agrees(number, 3 * one) and agrees(lost, 1 - (1 - one) ** 3)


def test_the_spellings_give_the_same_gaps():
    def gaps(keys):
        return [events(m) for m in missions(f"realizations: 5\nunplanned: {{a: {{{keys}}}}}")]

    assert gaps("mtbf: 1000 h, mttr: 2 h") == gaps("every: 1000 h, duration: 2 h")
    assert gaps("failure_rate: 1e6 FIT, mttr: 2 h") == gaps("every: 1000 h, duration: 2 h")


def with_sets(seed, *, certain):
    """A random scenario, in which most unplanned sources with a rate or a life have units."""
    keys, rng = random_scenario(seed, certain=certain), random.Random(seed)

    def time(low, high):
        is_distribution = not certain and rng.random() < 0.6
        value = rng.uniform(low, high)
        return {"exponential": {"mean": value}} if is_distribution else value

    def mode():
        has_rate = not certain and rng.random() < 0.6
        result = (
            {"every": rng.uniform(3e3, 2e4)} if has_rate else {"time_to_failure": time(3e3, 2e4)}
        )
        result |= {"common_cause": 0.3} if has_rate and rng.random() < 0.5 else {}
        result |= {"queue": rng.choice(["one", "two"])} if rng.random() < 0.4 else {}
        result |= {"wait_for": ["long"]} if rng.random() < 0.3 else {}
        return result | {"duration": time(200, 2500)}

    keys["unplanned"].setdefault("z", {"time_to_failure": 1.0})
    for source in keys["unplanned"].values():
        if source.keys() & {"every", "time_to_failure"}:
            then = {"then": source["then"]} if "then" in source else {}
            for name in ("every", "time_to_failure", "duration", "during", "then"):
                source.pop(name, None)
            # With one fixed life, hot units would fail at once, in an order left to rounding.
            needs = 1 if certain else rng.randint(1, 2)
            source |= {"units": needs + rng.randint(0, 2), "needs": needs}
            source["standby"] = 0 if certain else rng.choice([0, 0.3, 1])
            source |= {"switch_over": time(20, 200)} if rng.random() < 0.6 else {}
            modes = {name: mode() for name in "pqr"[: rng.randint(1, 3)]}
            source |= modes["p"] | then if len(modes) == 1 else {"modes": modes}
    return keys


@pytest.mark.parametrize("seed", range(40))
def test_where_nothing_is_drawn_the_plain_simulation_has_the_same_gaps(seed):
    keys = with_sets(seed, certain=True)
    plain = MissionWithUnits(keys, random.Random(0))
    (mission,) = drawn(keys, 1)
    for name in (*keys["planned"], *keys["unplanned"]):
        assert events(mission, name) == plain.samples(name), name


@pytest.mark.parametrize("seed", range(100, 108))
def test_otherwise_it_has_the_same_statistics(seed):
    keys = with_sets(seed, certain=False)
    assert worst_deviation(keys, keys, 100, MissionWithUnits) < 4


@pytest.mark.parametrize("forgotten", ["standby", "switch_over", "common_cause"])
def test_that_comparison_notices_a_key_that_is_left_out(forgotten):
    keys = random_scenario(0, certain=False) | {"planned": {}}
    unit = {"every": 6000, "duration": 1500, "switch_over": 50, "common_cause": 0.4}
    keys["unplanned"] = {"a": unit | {"units": 3, "needs": 1, "standby": 0}}
    if forgotten == "standby":
        keys["unplanned"]["a"] |= {"common_cause": 0, "duration": 4000}
    wrong = json.loads(json.dumps(keys))
    del wrong["unplanned"]["a"][forgotten]
    assert worst_deviation(wrong, keys, 100, MissionWithUnits) > 4


@pytest.mark.parametrize("seed", range(200, 203))
def test_a_mission_is_the_same_in_any_batch(seed):
    loaded = scenario(json.dumps(with_units(with_sets(seed, certain=False))))
    together = [events(mission) for mission in draw(loaded, range(20))]
    assert [events(draw(loaded, range(k, k + 1))[0]) for k in (0, 19)] == together[::19]


@pytest.mark.parametrize(
    ("repair", "for_good"),
    [("permanent", True), ("permanent, wait_for: early", True), ("9 yr", False)],
)
def test_only_units_that_are_never_repaired_make_a_permanent_loss(repair, for_good):
    keys = f"units: 2, needs: 1, time_to_failure: 1 yr, duration: {repair}"
    text = f"windows: {{early: {{at: [0 d], duration: 1 d}}}}\nunplanned: {{set: {{{keys}}}}}"
    last_year = gaptdi.augment(scenario(text, realizations=2)).rows("reliability")[-1]
    assert last_year["p_no_permanent_loss"] == (not for_good)
