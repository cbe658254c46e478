"""Every key of a scenario gives the masks that it gave in release 1.1.0.

`pin_masks.py` made the digests. If one of these tests fails, mend the code: stored runs are drawn
again from their seed.
"""

import json

import pytest

import gaptdi
from tests.released.pin_masks import DIGESTS, SHIPPED, TEXTS, digests, load

PINNED = json.loads(DIGESTS.read_text())


def test_every_scenario_is_pinned():
    assert list(PINNED) == [*TEXTS, *SHIPPED]


@pytest.mark.parametrize("name", PINNED)
def test_a_scenario_gives_the_masks_that_it_gave(name):
    drawn = digests(load(name, "inputs"), PINNED[name]["columns"])
    assert drawn["masks"] == PINNED[name]["masks"]
    assert drawn == PINNED[name]


@pytest.mark.parametrize("name", TEXTS)
def test_a_stored_run_gives_them_again(name):
    run = gaptdi.simulate(load(name, "inputs")).save("run")
    stored = gaptdi.segments(run).scenario
    assert digests(stored, PINNED[name]["columns"]) == PINNED[name]


def test_another_seed_gives_other_masks():
    reseeded = gaptdi.load_scenario(load("busy-queues", "inputs"), seed=1)
    assert not digests(reseeded)["masks"].items() & PINNED["busy-queues"]["masks"].items()
