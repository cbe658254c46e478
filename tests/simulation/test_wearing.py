"""The short cut for parts that only wear out, against stepping through every event."""

import json
import random

import numpy as np
import pytest

from gaptdi.core.batch import one_by_one
from gaptdi.simulation import default
from gaptdi.simulation.default import SamplerOptions
from gaptdi.simulation.missions import DrawnMissions
from tests.helpers import scenario


def random_parts(seed):
    """Whole hours make failures tie, and long repairs leave a queue full at the mission's end."""
    rng = random.Random(seed)

    def distribution(low, high):
        hours = f"{rng.randint(low, high)} h"
        return rng.choice(
            [
                hours,
                {"exponential": {"mean": hours}},
                {"weibull": {"scale": hours, "shape": rng.uniform(0.5, 4)}},
                {"lognormal": {"median": hours, "sigma": rng.uniform(0.1, 2)}},
                {"empirical": ["2 h", "4 h", hours]},
            ]
        )

    parts = {}
    for name in "abcdef"[: rng.randint(1, 6)]:
        duration = rng.choice(
            [distribution(1, 3), distribution(1, 3), distribution(1, 30), "0 s", "permanent"]
        )
        parts[name] = {"time_to_failure": distribution(4, 24), "duration": duration}
        if rng.random() < 0.8:
            parts[name]["queue"] = rng.choice(["one", "one", "one", "two"])
        if rng.random() < 0.3:
            parts[name] |= {"channels": ["mosa_12", "mosa_23"], "pick": rng.choice(["each", "one"])}
    parts["echo"] = {"triggered_by": {"source": "a", "probability": 0.5}, "duration": "1 min"}
    factor = {
        "factor": {"loguniform": {"min": 0.3, "max": 3}},
        "scales": "unplanned.a.time_to_failure",
    }
    keys = {"mission_duration": "8 d", "unplanned": parts}
    return scenario(json.dumps(keys | rng.choice([{}, {"uncertain": {"life": factor}}])))


def outages_of(drawn):
    missions = one_by_one(DrawnMissions(drawn, SamplerOptions(audited=True)), range(3, 15))
    return [
        [(own.source, own.channels, own.start, own.end, *own.audit) for own in mission.outages]
        for mission in missions
    ]


@pytest.mark.parametrize("seed", range(40))
def test_the_short_cut_gives_the_outages_of_stepping_to_the_bit(seed, monkeypatch):
    drawn = random_parts(seed)
    with monkeypatch.context() as patch:
        patch.delattr(default, "step_through")
        quick = outages_of(drawn)
    monkeypatch.setattr(default, "only_wears", lambda part: False)
    np.testing.assert_equal(quick, outages_of(drawn))
