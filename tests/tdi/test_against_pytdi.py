import numpy as np
import pytest

import gaptdi
from gaptdi.base.units import YEAR
from gaptdi.core.channels import LINKS
from gaptdi.core.orbit import keplerian
from gaptdi.core.record import Record
from gaptdi.tdi.shifts import shift_of
from tests.tdi import oracle


@pytest.mark.parametrize("seed", range(80))
def test_random_cases_agree_sample_for_sample(seed):
    assert oracle.disagrees(seed) is None


@pytest.mark.parametrize("evaluation", ["factorized", "expanded-raw"])
def test_an_arm_that_crosses_a_whole_sample_inside_a_gap(evaluation):
    light_times = {link: np.array([8.24, 8.26]) for link in LINKS}  # 33 samples, at sample 1000
    case = oracle.Case(
        "X2", evaluation, 5, 4.0, 2000, [("sci_12", 960, 970), ("all", 995, 1004)],
        np.array([0.0, 2000.0]), light_times,
    )  # fmt: skip
    assert oracle.by_gaptdi(case) == oracle.by_pytdi(case)


def test_a_crossing_of_a_four_year_orbit_falls_on_pytdis_sample():
    record = Record(504_910_805)
    orbit = keplerian(record)
    chain = ("D_12", "D_21", "D_13")
    shift = shift_of(chain, orbit, record)
    crossings = np.flatnonzero(shift.edges[:-1] > 1000)
    assert len(crossings) >= 8
    combination = oracle.core.LISATDICombination({"x_12": [(1, list(chain))]})
    for piece in crossings:
        times = (shift.edges[piece] + np.arange(-500, 500)) / 4
        delays = {f"d_{k}": np.interp(times, orbit.times, v) for k, v in orbit.light_times.items()}
        theirs = -np.floor(combination.build_shifts(delays, 4.0)[0][chain] * 4)
        assert theirs[499:501].tolist() == shift.delays[piece - 1 : piece + 1].tolist()


def test_keplerian_light_times_span_those_of_lisaorbits():
    values = np.array(list(keplerian(Record.lasting(4 * YEAR, 4, "")).light_times.values()))
    assert (values.min(), values.max()) == pytest.approx((8.302822, 8.344559), abs=2e-6)


@pytest.mark.parametrize("order", [5, 45, 101])
def test_the_edges_counted_are_where_pytdi_reads_outside_the_record(order):
    """Each stage is a kernel on a record with NaNs all around it."""
    outside, missing = np.full(1000, np.nan), np.zeros(2000)
    for arms in (1, 1, 2, 4):
        padded = np.concatenate([outside, missing, outside])
        missing = missing + oracle.dsp.timeshift(padded, -arms * 33.3564, order)[1000:-1000]
    empty = gaptdi.Recording("none", "", Record(2000), [], "")
    computed = gaptdi.mask(empty, order=order, count_edges=True).gaps
    assert list(computed) == oracle.runs_of(np.isnan(missing))
