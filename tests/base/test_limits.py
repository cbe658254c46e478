"""Input past a limit is refused before memory is spent: these run under a cap on it."""

import os
import resource
from pathlib import Path

import pytest

from tests.helpers import shell, write

BOMB = "a0: &a0 [x, x, x, x]\n" + "".join(
    f"a{n}: &a{n} [*a{n - 1}, *a{n - 1}, *a{n - 1}]\n" for n in range(1, 40)
)
BASE = "--config baseline"


@pytest.mark.parametrize(
    ("line", "scenario", "words"),
    [
        ("simulate --config a.yaml", "#" * 2_000_000, "bytes"),
        ("simulate --config a.yaml", "a: " + "[" * 100_000, "nesting"),
        ("simulate --config a.yaml", BOMB, "aliases"),
        (f"simulate {BASE} --set planned.short.rate_per_year=1e9", "", "gaps in one"),
        (f"simulate {BASE} --set unplanned.payload.duration=1e9yr", "", "gaps in one"),
        (f"simulate {BASE} --set sample_rate=1e12", "", "samples"),
        (f"simulate {BASE} --realizations 1e12", "", "realizations"),
        (f"simulate {BASE} --jobs 100000", "", "processes"),
        (f"augment {BASE} --order 999999999", "", "order"),
        (f"augment {BASE} --orbits keplerian --set sample_rate=1e6", "", "moving arm"),
        (f"sweep {BASE} --vary seed=0:1e12:1", "", "points"),
        (f"sweep {BASE} --vary seed=0:999:1 --vary order=1:999:2", "", "points"),
        (f"export {BASE} --set sample_rate=1e6 --values nan --out a.npy", "", "MB free"),
        (f"export {BASE} --set sample_rate=1e6 --values nan --out a.h5", "", "MB free"),
        ("widen --variable " + "12" * 100, "", "links"),
        ("widen --arm-length 1e29", "", "one delay"),
    ],
    ids=lambda value: value[:50],
)
def test_refused_under_a_cap_on_memory(line, scenario, words):
    write("a.yaml", scenario)
    done = shell(
        *line.split(),
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_DATA, (400_000_000,) * 2),
    )
    assert done.returncode == 2 and words in done.stderr, done.stderr
    assert [path.name for path in Path().iterdir()] == ["a.yaml"]
