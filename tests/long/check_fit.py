"""Over many logs with a known truth, `fit` finds it and its intervals cover it."""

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


def check(logs, truth):
    for name, share in shares(list(summaries(logs)), truth).items():
        print(name, {key: round(float(value), 3) for key, value in share.items()})
        assert share["pattern"] > 0.95
        assert share["law"] > 0.8  # some ninety uniform durations are named so in nine logs of ten
        assert 0.915 < share["rate"] < 0.99
        assert share["mean"] > 0.9


def test_logs_that_show_overlaps():
    check(drawn_logs(KNOWN, LOGS), TRUTH)


def test_logs_that_hide_them():
    causes = {
        "lock": (400, lambda generator: generator.exponential(5 * HOUR)),
        "quake": (40, lambda generator: generator.uniform(10 * HOUR, 30 * HOUR)),
    }
    logs = (log_of(one_at_a_time(seed, 3 * YEAR, causes), 3 * YEAR) for seed in range(LOGS))
    truth = {
        "lock": ("poisson", 400, "exponential", 5 * HOUR),
        "quake": ("poisson", 40, "uniform", 20 * HOUR),
    }
    check(logs, truth)


@pytest.mark.parametrize("years", [2, 6])
def test_long_outages_that_the_record_often_cuts(years):
    causes = {"repair": (12, lambda generator: generator.exponential(30 * DAY))}
    length = years * YEAR
    logs = (log_of(one_at_a_time(seed, length, causes), length) for seed in range(LOGS))
    check(logs, {"repair": ("poisson", 12, "exponential", 30 * DAY)})
