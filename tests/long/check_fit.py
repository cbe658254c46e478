"""Over many logs with a known truth, `fit` finds it and its intervals cover it."""

import numpy as np
import pytest

from tests.studies.fit.fit_logs import (
    DAY,
    HOUR,
    KNOWN,
    TRUTH,
    YEAR,
    drawn_logs,
    log_of,
    one_at_a_time,
    shares,
    summaries,
)

LOGS = 200


def check(logs, truth, least_for_family=None):
    """Assert the shares of logs that are fitted rightly, and return the summaries."""
    fits = list(summaries(logs))
    for name, share in shares(fits, truth).items():
        print(name, {key: round(float(value), 3) for key, value in share.items()})
        assert share["pattern"] > 0.95
        assert share["family"] > (least_for_family or {}).get(name, 0.9)
        assert 0.915 < share["rate"] < 0.99
        assert share["mean"] > 0.9
    return fits


def test_logs_that_show_overlaps():
    check(drawn_logs(KNOWN, LOGS), TRUTH)


def hiding_logs(shortest, longest):
    """Logs that hide overlaps, in which about 90 quakes last a uniform time; and their truth."""
    causes = {
        "lock": (400, lambda generator: generator.exponential(5 * HOUR)),
        "quake": (40, lambda generator: generator.uniform(shortest, longest)),
    }
    truth = {
        "lock": ("poisson", 400, "exponential", 5 * HOUR),
        "quake": ("poisson", 40, "uniform", (shortest + longest) / 2),
    }
    return [one_at_a_time(seed, 3 * YEAR, causes) for seed in range(LOGS)], truth


def test_logs_that_hide_them():
    tables, truth = hiding_logs(2 * HOUR, 38 * HOUR)
    check((log_of(rows, 3 * YEAR) for rows in tables), truth)


def test_a_narrow_uniform_is_told_from_a_loguniform_as_well_as_it_can_be():
    """Between 10 and 30 h the two densities are so alike that 90 values often favour the wrong one.

    No method can avoid that without erring the other way: by the Neyman-Pearson lemma the best test
    is the likelihood ratio with the true bounds known. So `fit` is held to how often that test is
    right on the same logs, less 3 points for having to find the bounds and beat six other families.
    """
    low, high = 10 * HOUR, 30 * HOUR
    tables, truth = hiding_logs(low, high)
    is_right = []
    for rows in tables:
        lengths = np.array([end - start for start, end, cause in rows[:-1] if cause == "quake"])
        is_right.append(np.log(lengths * np.log(high / low) / (high - low)).sum() > 0)
    print("the best test", np.mean(is_right))
    logs = (log_of(rows, 3 * YEAR) for rows in tables)
    fits = check(logs, truth, {"quake": np.mean(is_right) - 0.03})
    assert np.mean([fit["quake"].duration_law in ("uniform", "loguniform") for fit in fits]) > 0.95


@pytest.mark.parametrize("years", [2, 6])
def test_long_outages_that_the_record_often_cuts(years):
    causes = {"repair": (12, lambda generator: generator.exponential(30 * DAY))}
    length = years * YEAR
    logs = (log_of(one_at_a_time(seed, length, causes), length) for seed in range(LOGS))
    check(logs, {"repair": ("poisson", 12, "exponential", 30 * DAY)})
