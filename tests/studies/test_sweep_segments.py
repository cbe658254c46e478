import pytest

import gaptdi
from gaptdi import InputError
from tests.helpers import SMALL, scenario

KEY, NEEDS = "planned.short.every", {"taper": "10 min", "min_length": "1 h", "window": "2 h"}


def test_the_columns_of_segments_come_last_with_their_paired_differences():
    plain = gaptdi.sweep(scenario(SMALL), {KEY: ["3 h", "5 h"]}, order=[5, 45]).summary
    table = gaptdi.sweep(scenario(SMALL), {KEY: ["3 h", "5 h"]}, order=[5, 45], **NEEDS).summary
    assert table.iloc[:, : plain.shape[1]].equals(plain)
    first, second = (
        gaptdi.segments(scenario(SMALL, set={KEY: every}), order=[5, 45], **NEEDS)
        for every in ("3 h", "5 h")
    )
    own = table[table[KEY] == "5 h"].reset_index(drop=True)
    assert own[second.summary.columns].equals(second.summary)
    change = second.realizations.usable_duty_cycle_pct - first.realizations.usable_duty_cycle_pct
    expected = change.to_numpy().reshape(12, -1).mean(axis=0)
    assert own.mean_difference_usable_duty_cycle_pct.tolist() == pytest.approx(expected)


def test_a_signal_keeps_its_own_taper():
    options = {"tone": "3 mHz", "fourier_taper": "5 min", "taper": "10 min"}
    row = gaptdi.sweep(scenario(SMALL, realizations=2), {KEY: ["3 h"]}, **options).rows()[0]
    assert (row["taper_s"], row["segment_taper_s"]) == (300, 600)
    assert list(row).index("mean_difference_snr_kept_pct") < list(row).index("min_length_s")


def test_segments_need_masks():
    with pytest.raises(InputError, match="closed-form"):
        gaptdi.sweep(scenario(SMALL), {KEY: ["3 h"]}, method="closed-form", taper="1 h")
