"""Scenarios whose chance of a bad mission is known exactly, in the telemetry, over four years.

Where outages are summed they are so brief that they hardly ever overlap.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import integrate, stats

YEAR = 365.25 * 86400
MISSION = 4 * YEAR
BENCHES = "[mosa_12, mosa_23, mosa_31, mosa_13, mosa_32, mosa_21]"


class Case(NamedTuple):
    text: str
    chance: float


def _case(sources, allowed_s, chance, more=""):
    requirement = f"{100 * (1 - allowed_s / MISSION):.10f} %"
    return Case(f"requirement: {requirement}\nsample_rate: 64 Hz\n{more}\n{sources}", chance)


def _unplanned(keys):
    return f"unplanned:\n  fault: {{{keys}}}\n"


def many_small():
    text = _unplanned("rate_per_year: 25, duration: 10 s")
    return _case(text, 1515, stats.poisson.sf(151, 100))


def many_small_of_random_length():
    counts = np.arange(1, 400)
    chance = stats.poisson.pmf(counts, 40) @ stats.gamma.sf(9200, counts, scale=100)
    return _case(
        _unplanned("rate_per_year: 10, duration: {exponential: {mean: 100 s}}"), 9200, chance
    )


def many_small_at_an_uncertain_rate():
    text = _unplanned("rate_per_year: {gamma: {shape: 4, mean: 3}}, duration: 10 s")
    return _case(text, 725, stats.nbinom.sf(72, 4, 4 / 16))


def many_small_in_passes_on_a_profile():
    text = _unplanned(
        "rate_per_year: 30, duration: 10 s, during: pass, profile: [[0 d, 3], [4 yr, 1]]"
    )
    windows = "windows: {pass: {every: 1 d, first_at: 8 h, duration: 8 h}}"
    return _case(text, 1265, stats.poisson.sf(126, 80), windows)


def many_small_from_many_sources():
    keys = "{rate_per_year: 1, duration: {exponential: {mean: 100 s}}}"
    text = "unplanned:\n" + "".join(f"  fault_{number}: {keys}\n" for number in range(12))
    counts = np.arange(1, 400)
    return _case(
        text, 10500, stats.poisson.pmf(counts, 48) @ stats.gamma.sf(10500, counts, scale=100)
    )


def one_long_recovery():
    """It may begin in the mission, or be under way at the start."""
    distribution, allowed = stats.lognorm(2, scale=1 / 365.25), 1.0
    under_way = integrate.quad(lambda x: distribution.sf(math.exp(x)) * math.exp(x), 0, 30)[0]
    text = _unplanned("rate_per_year: 1e-4, duration: {lognormal: {median: 1 d, sigma: 2}}")
    return _case(text, allowed * YEAR, 1e-4 * (3 * distribution.sf(allowed) + under_way))


def _sum_exceeds(distribution, allowed, generating):
    """The tail of a random sum, from the generating function of its count, on a fine grid."""
    cells = 1 << 15
    masses = np.diff(distribution.cdf((np.arange(cells + 1) - 0.5) * allowed / (cells - 0.5)))
    return 1 - np.fft.irfft(generating(np.fft.rfft(masses, 8 * cells)))[:cells].sum()


def one_long_recovery_among_many():
    distribution = stats.lognorm(1.5, scale=10)
    chance = _sum_exceeds(distribution, 26000, lambda each: np.exp(12 * (each - 1)))
    text = _unplanned("rate_per_year: 3, duration: {lognormal: {median: 10 s, sigma: 1.5}}")
    return _case(text, 26000, chance)


def between_many_small_and_one_long():
    distribution = stats.lognorm(0.9, scale=10)
    chance = _sum_exceeds(distribution, 2100, lambda each: np.exp(60 * (each - 1)))
    text = _unplanned("rate_per_year: 15, duration: {lognormal: {median: 10 s, sigma: 0.9}}")
    return _case(text, 2100, chance)


def one_long_service():
    chance = _sum_exceeds(stats.lognorm(1.2, scale=100), 60000, lambda each: each**15)
    text = "planned: {stop: {every: 0.26 yr, duration: {lognormal: {median: 100 s, sigma: 1.2}}}}"
    return _case(text, 60000, chance)


def loss_for_good():
    text = _unplanned("rate_per_year: 3e-7, duration: permanent")
    return _case(text, YEAR, -math.expm1(-9e-7))


def loss_for_good_at_an_uncertain_rate():
    text = _unplanned("rate_per_year: {gamma: {shape: 0.5, mean: 1e-6}}, duration: permanent")
    return _case(text, 3 * YEAR, 1 - (1 + 2e-6) ** -0.5)


def spares_run_out():
    text = _unplanned("rate_per_year: {gamma: {shape: 2, mean: 0.005}}, duration: 1 s, spares: 2")
    return _case(text, YEAR, stats.nbinom.sf(2, 2, 2 / 2.015))


def wear_out_with_spares():
    life = stats.weibull_min(3, scale=25)
    one = integrate.quad(lambda first: life.pdf(first) * life.cdf(3 - first), 0, 3, epsabs=0)[0]
    keys = "time_to_failure: {weibull: {scale: 25 yr, shape: 3}}, duration: 1 s, spares: 1"
    return _case(_unplanned(f"{keys}, channels: {BENCHES}, pick: each"), YEAR, 1 - (1 - one) ** 6)


def rare_follow_on():
    text = _unplanned(
        "rate_per_year: 2, duration: 1 s, then: {probability: 2e-7, duration: permanent}"
    )
    return _case(text, YEAR, 6 * 2e-7)


def rare_trigger_of_a_rare_cause():
    text = _unplanned("rate_per_year: 1e-3, duration: 1 s")
    text += "  loss: {triggered_by: {source: fault, probability: 4e-4}, duration: permanent}"
    return _case(text, YEAR, 3 * 1e-3 * 4e-4)


def two_rare_outages_together():
    """Each takes 0.6 years, so it takes two that start well apart, and early enough."""
    text = "unplanned:\n"
    for name, begins in (("first", 0), ("second", 2)):
        active = f"{{from: {begins + 0.1} yr, until: {begins + 1.1} yr}}"
        text += f"  {name}: {{rate_per_year: 1e-3, duration: 0.6 yr, active: {active}}}\n"
    # Two of one source must start 0.4 years apart, which has the chance 0.6 squared.
    return _case(text, YEAR, 1e-6 * (1 + 2 * 0.6**2 / 2))


def either_of_two_kinds():
    small = many_small()
    text = small.text + "  loss: {rate_per_year: 2e-7, duration: permanent}"
    return Case(text, small.chance + 8e-7)


def a_burst_in_any_window():
    """Seven events within 30 days: Alm's approximation to the scan statistic, good to about 2%."""
    rate, window, count = 4.0, 30 / 365.25, 7
    mean = rate * window
    chance = stats.poisson.sf(count - 1, mean)
    chance += rate * (4 - window) * stats.poisson.pmf(count - 1, mean) * (1 - mean / (count - 1))
    duty = 100 * (1 - 65 / (30 * 86400))
    text = f"requirement: {{duty_cycle: {duty:.10f} %, window: 30 d}}\n"
    return Case(text + _unplanned("rate_per_year: 4, duration: 10 s"), chance)


def a_burst_behind_another_requirement():
    """36 events in all, or that burst, which hardly ever come together."""
    burst, overall = a_burst_in_any_window(), 100 * (1 - 355 / MISSION)
    listed = f"requirements:\n  overall: {overall:.10f} %\n  month:"
    return Case(burst.text.replace("requirement:", listed), burst.chance + stats.poisson.sf(35, 16))


def any_two_of_six_parts():
    """Each takes 0.6 years in the first two, and there is a rarer loss that is easier to find."""
    keys = "rate_per_year: 2e-4, duration: 0.6 yr, active: {until: 2 yr}"
    text = _unplanned(f"{keys}, channels: {BENCHES}, pick: each")
    text += "  loss: {rate_per_year: 1e-7, duration: permanent}"
    return _case(text, YEAR, (6 * 2 * 2e-4) ** 2 / 2 * 0.8**2 + 3e-7)


def loss_at_a_very_uncertain_rate():
    text = _unplanned("rate_per_year: {lognormal: {median: 1e-7, sigma: 2}}, duration: permanent")
    return _case(text, YEAR, 3e-7 * math.exp(2))


def wear_out_with_many_spares():
    keys = "time_to_failure: {exponential: {mean: 1 yr}}, duration: 1 s, spares: 13"
    return _case(_unplanned(keys), YEAR, stats.poisson.sf(13, 3))


def spares_of_one_bench_run_out():
    keys = f"rate_per_year: 0.1, duration: 1 s, spares: 3, channels: {BENCHES}, pick: one"
    return _case(_unplanned(keys), YEAR, 6 * stats.poisson.sf(3, 0.05))


CASES = {
    make.__name__: make
    for make in (
        many_small,
        many_small_of_random_length,
        many_small_at_an_uncertain_rate,
        many_small_in_passes_on_a_profile,
        many_small_from_many_sources,
        one_long_recovery,
        one_long_recovery_among_many,
        between_many_small_and_one_long,
        one_long_service,
        loss_for_good,
        loss_for_good_at_an_uncertain_rate,
        spares_run_out,
        wear_out_with_spares,
        rare_follow_on,
        rare_trigger_of_a_rare_cause,
        two_rare_outages_together,
        either_of_two_kinds,
        a_burst_in_any_window,
        a_burst_behind_another_requirement,
        any_two_of_six_parts,
        loss_at_a_very_uncertain_rate,
        wear_out_with_many_spares,
        spares_of_one_bench_run_out,
    )
}
