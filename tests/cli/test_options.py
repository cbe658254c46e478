"""Options that are repeated, or have a value of the wrong kind."""

import pytest

import gaptdi
from gaptdi import InputError


def test_two_configs(run):
    outcome = run("simulate --config table2 --config table1 -q")
    assert "gaptdi compare" in outcome.stderr and outcome.table.realizations[0] == 1


@pytest.mark.parametrize("flag", ["count_edges", "clock_correction"])
@pytest.mark.parametrize("value", ["false", "", 2])
def test_a_flag_takes_no_text(flag, value):
    with pytest.raises(InputError, match="True or False"):
        gaptdi.widen(**{flag: value})
