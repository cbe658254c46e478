"""Cautions about what a study leaves out of account."""

import pytest

import gaptdi
from tests.helpers import SMALL, recording, scenario, write

RARE = SMALL + "  rare: {rate_per_year: 1e-4, duration: permanent}\n"


@pytest.mark.parametrize("line", ["segments", "sweep --vary unplanned.rare.duration=1h,9h"])
def test_other_studies_of_means_warn_of_it(run, line):
    assert (
        "unplanned.rare is expected in fewer"
        in run(f"{line} --config {write('a.yaml', RARE)}").stderr
    )


def test_a_lasting_loss_of_one_bench_is_explained(caplog):
    text = (
        "mission_duration: 1 d\nunplanned: {a: {at: 0 s, duration: permanent, channels: mosa_23}}"
    )
    for source in (
        scenario(text),
        recording([(0, 86400, "mosa_23")], "1 d", "start_s,end_s,channel"),
    ):
        for evaluation, left in (("factorized-raw", 100), ("factorized", 0)):
            caplog.clear()
            row = gaptdi.augment(source, evaluation=evaluation).summary.iloc[-1]
            assert row.median_any_michelson_duty_cycle_pct == pytest.approx(left, abs=0.01)
            assert ("factorized-raw keeps one" in caplog.text) == (left == 0)


@pytest.mark.parametrize("line", ["augment --config table1", "widen", "export --config table1"])
def test_filling_is_warned_of(run, line):
    assert "optimistic" in run(f"{line} --fill-below 10min -q").stderr
    assert "absorbs some signal" in run(f"{line} --fill-below 1s").stderr


@pytest.mark.parametrize(
    ("life", "warned"), [("10 yr", True), ("3 yr", False), ("{exponential: {mean: 99 yr}}", False)]
)
def test_a_part_that_never_fails_is_warned_of(caplog, life, warned):
    scenario(f"unplanned:\n  laser:\n    time_to_failure: {life}\n    duration: 5 d\n")
    assert ("never fails" in caplog.text) == warned
