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


@pytest.mark.parametrize("command", ["augment", "segments"])
def test_a_rare_source_of_a_later_input_gets_its_caution(run, command):
    write("plan.yaml", "realizations: 20\nplanned:\n  a: {every: 10 d, duration: 1 h}\n")
    write("rare.yaml", "realizations: 900\nunplanned:\n  b: {rate_per_year: 0.01, duration: 300 d}")
    said = run(f"{command} plan.yaml rare.yaml").stderr
    assert "unplanned.b is expected in fewer than 5 of the 20 missions" in said


def test_sources_of_one_name_in_two_inputs_each_keep_their_subsystem(run):
    plan = "realizations: 1\nplanned:\n  a: {{at: {} d, duration: {} d, subsystem: {}}}\n"
    write("one.yaml", plan.format(1, 4, "power"))
    write("two.yaml", plan.format(10, 3, "laser"))
    table = run("causes one.yaml two.yaml --by subsystem --variable telemetry").table
    assert table.subsystem.tolist() == ["power", "laser"]
    assert table.mean_downtime_days.tolist() == pytest.approx([4, 3])
