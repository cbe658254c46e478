"""Options that are repeated, or have a value of the wrong kind."""

import pytest

import gaptdi
from gaptdi import InputError
from tests.helpers import write


def test_two_configs(run):
    outcome = run("simulate --config table2 --config table1 -q")
    assert "gaptdi compare" in outcome.stderr and outcome.table.realizations[0] == 1


@pytest.mark.parametrize("flag", ["count_edges", "clock_correction"])
@pytest.mark.parametrize("value", ["false", "", 2])
def test_a_flag_takes_no_text(flag, value):
    with pytest.raises(InputError, match="True or False"):
        gaptdi.widen(**{flag: value})


def test_a_requirement_whose_name_begins_with_a_digit_is_no_percentage(run):
    write("log.csv", "start_s,end_s\n100,200\n")
    write(
        "plan.yaml",
        "mission_duration: 100 d\nrealizations: 20\n"
        "requirements: {90day: {duty_cycle: 70 %, window: 90 d}, overall: 90 %}\n"
        "unplanned: {fault: {rate_per_year: 10, duration: 1 d}}\n",
    )
    command = "budget plan.yaml log.csv --vary unplanned.fault.duration --requirement"
    assert run(f"{command} 90day").table.requirement[0] == "90day"
    assert run(f"{command} 80%").table.requirement[0] == "overall"


def test_a_files_requirement_beside_a_scenario_is_not_dropped_in_silence(run):
    write("log.csv", "start_s,end_s\n100,200\n")
    write("more.csv", "start_s,end_s\n300,400\n")
    assert "has no effect" in run("augment table1 log.csv --requirement 99%").stderr
    changed = run('augment table1 log.csv --set "requirement=90 %"')
    assert set(changed.table.requirement_pct) == {90}
    files = run("augment log.csv more.csv --duration 1d --requirement 99%")
    assert "has no effect" not in files.stderr and set(files.table.requirement_pct) == {99}
