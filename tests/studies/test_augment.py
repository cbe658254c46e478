"""The summary of `augment` agrees with its other tables."""

import pytest

import gaptdi
from tests.helpers import SMALL, scenario


def test_a_summary_is_the_statistics_of_its_realizations():
    result = gaptdi.augment(scenario(SMALL + "requirement: 88 %"), order="31,45", masks="all")
    keys = ["gap_type", "order"]
    gaps = result.gaps.eval("n = end_sample - start_sample")
    for row in result.summary.itertuples():
        missions = result.realizations.groupby(keys).get_group((row.gap_type, row.order))
        listed = gaps.groupby(keys).get_group((row.gap_type, row.order)).groupby("realization").n
        assert listed.sum().tolist() == missions.tdi_missing_samples.tolist()
        assert listed.count().tolist() == missions.tdi_gaps.tolist()
        duty = 100 * (1 - missions.tdi_missing_samples / 691_200)
        lost = (missions.tdi_missing_samples - missions.telemetry_missing_samples) / 345_600
        assert row.median_data_lost_days == pytest.approx(lost.median())
        assert row.median_tdi_duty_cycle_pct == pytest.approx(duty.median())
        assert row.std_tdi_duty_cycle_pct == pytest.approx(duty.std())
        assert row.p05_tdi_duty_cycle_pct == pytest.approx(duty.quantile(0.05))
        assert row.p_below_requirement == (duty < 88).mean()
