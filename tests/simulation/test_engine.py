"""Random scenarios that combine the keys, against a plain simulation of one event at a time."""

import json
import random

import numpy as np
import pytest

from tests.helpers import draw, events, scenario
from tests.simulation.plain_simulation import Mission

LENGTH = 60_000
PLAIN_NUMBERS = (
    "probability",
    "spares",
    "realizations",
    "units",
    "needs",
    "standby",
    "common_cause",
)


def random_scenario(seed, *, certain):
    """In a `certain` one nothing is drawn, so both simulations must give the very same gaps."""
    rng = random.Random(seed)

    def time(low, high):
        return rng.uniform(low, high)

    def distribution(low, high):
        is_distribution = not certain and rng.random() < 0.6
        return {"exponential": {"mean": time(low, high)}} if is_distribution else time(low, high)

    def sometimes(chance, **keys):
        return keys if rng.random() < chance else {}

    def windows():
        return rng.choice([["short"], ["long"], ["short", "long"]])

    found = {
        "mission_duration": LENGTH,
        "dt": 1,
        "windows": {
            "short": {"every": 1000, "first_at": rng.randrange(500), "duration": 400},
            "long": {"every": 7000, "first_at": 0, "duration": 5000},
        },
        "protected": {
            "at": [rng.randrange(k, k + 9000) for k in (0, 15_000, 40_000)],
            "duration": 4000,
        },
        "planned": {},
        "unplanned": {},
    }
    names = []
    for name in "abcdef"[: rng.randint(3, 6)]:
        planned = rng.random() < 0.5
        process = rng.choice(["every", "time_to_failure", "at", *["triggered_by"] * bool(names)])
        if process == "every" and certain and not planned:
            process = "time_to_failure"
        keys = {"duration": distribution(50, 500)} | sometimes(
            0.7, queue=rng.choice(["one", "one", "two"])
        )
        if process == "at":
            keys["at"] = [time(0, LENGTH) for _ in range(12)]
        elif process == "triggered_by":
            chance = 1 if certain else time(0.3, 1)
            after = rng.choice([0, distribution(10, 3000)])
            keys[process] = {"source": rng.choice(names), "probability": chance, "after": after}
        else:
            keys[process] = time(3000, 9000) if process == "every" else distribution(3000, 9000)
            if names:
                keys |= sometimes(
                    0.6, reset_by=rng.sample(names, min(len(names), rng.randint(1, 2)))
                )
        if planned:
            keys |= sometimes(0.5, during=windows()) | sometimes(0.4, max_deferral=time(0, 3000))
            keys |= {"jitter": 0} if process == "every" else {}
        else:
            keys |= sometimes(0.5, wait_for=windows())
            keys |= sometimes(0.3, during=windows()) if process != "time_to_failure" else {}
        # Without one of the new keys, a Poisson source would have outages under way at the start.
        keys |= sometimes(
            1 if process == "every" and not planned else 0.2, spares=rng.randint(3, 15)
        )
        keys |= sometimes(0.2, channels=["mosa_12", "mosa_23"], pick="each")
        chance = 1 if certain else 0.5
        keys |= sometimes(
            0.3, then={"probability": chance, "after": time(1, 900), "duration": time(9, 300)}
        )
        found["planned" if planned else "unplanned"][name] = keys
        names.append(name)
    return found


def with_units(value, key=""):
    if isinstance(value, dict):
        return {name: with_units(inner, name) for name, inner in value.items()}
    if isinstance(value, list):
        return [with_units(inner, key) for inner in value]
    return value if isinstance(value, str) or key in PLAIN_NUMBERS else f"{value!r} s"


def drawn(keys, realizations):
    return draw(scenario(json.dumps(with_units(keys))), range(realizations))


@pytest.mark.parametrize("seed", range(60))
def test_where_nothing_is_drawn_the_gaps_are_the_same(seed):
    keys = random_scenario(seed, certain=True)
    plain = Mission(keys, random.Random(0))
    for mission in drawn(keys, 2):
        for name in (*keys["planned"], *keys["unplanned"]):
            assert events(mission, name) == plain.samples(name), name


def worst_deviation(keys, plain_keys, count=150, simulation=Mission):
    """Between the two simulations' mean counts and lengths of outages, in standard errors."""
    rng, ours = random.Random(1), drawn(keys, 4 * count)
    plain = [simulation(plain_keys, rng) for _ in range(count)]
    deviations = []
    for name in (*keys["planned"], *keys["unplanned"]):
        for statistic in (len, lambda own: sum(end - start for start, end in own)):
            a = np.array([statistic(events(mission, name)) for mission in ours])
            b = np.array([statistic(mission.samples(name)) for mission in plain])
            spread = max(a.var(), b.var()) * (1 / len(a) + 1 / len(b))
            deviations.append(abs(a.mean() - b.mean()) / (np.sqrt(spread) + 1e-9))
    return max(deviations)


@pytest.mark.parametrize("seed", range(100, 108))
def test_otherwise_their_statistics_are(seed):
    keys = random_scenario(seed, certain=False)
    assert worst_deviation(keys, keys) < 4


@pytest.mark.parametrize("forgotten", ["queue", "reset_by", "wait_for"])
def test_that_comparison_notices_a_rule_that_is_left_out(forgotten):
    keys = random_scenario(0, certain=False)
    keys["planned"] = {"a": {"every": 2000, "jitter": 0, "duration": 900, "queue": "one"}}
    failure = {"time_to_failure": {"exponential": {"mean": 3000}}, "duration": 100}
    keys["unplanned"] = {"b": failure | {"queue": "one", "reset_by": ["a"], "wait_for": ["long"]}}
    if forgotten == "queue":
        del keys["unplanned"]["b"]["reset_by"], keys["unplanned"]["b"]["wait_for"]
    wrong = json.loads(json.dumps(keys))
    del wrong["unplanned"]["b"][forgotten]
    assert worst_deviation(wrong, keys, 60) > 4 > worst_deviation(keys, keys, 60)


@pytest.mark.parametrize("seed", range(200, 206))
def test_a_mission_is_the_same_in_any_batch(seed):
    loaded = scenario(json.dumps(with_units(random_scenario(seed, certain=False))))
    together = [events(mission) for mission in draw(loaded, range(40))]
    assert [events(draw(loaded, range(k, k + 1))[0]) for k in (0, 7, 39)] == [
        together[k] for k in (0, 7, 39)
    ]
