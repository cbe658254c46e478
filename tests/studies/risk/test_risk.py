"""The chance of a bad mission, against exact tails. tests/long has the coverage over many seeds."""

import math

import pytest
from scipy import stats

import gaptdi
from gaptdi import InputError
from gaptdi.present.views.uncertainty import risk_views, sensitivity_views
from tests.helpers import scenario, snapshot, write
from tests.studies.risk.exact_tails import CASES

CHANCE = "p_below_requirement"
QUICK = [
    "many_small_of_random_length",
    "many_small_at_an_uncertain_rate",
    "many_small_from_many_sources",
    "one_long_recovery",
    "one_long_recovery_among_many",
    "one_long_service",
    "loss_for_good",
    "spares_run_out",
    "spares_of_one_bench_run_out",
    "wear_out_with_spares",
    "rare_follow_on",
    "rare_trigger_of_a_rare_cause",
    "two_rare_outages_together",
]
SELDOM = "unplanned: {fault: {rate_per_year: 1, duration: 1 d}}"


def risk_of(text, **options):
    return gaptdi.risk(scenario(text), variable="telemetry", **options)


def bounds(row, name=CHANCE):
    return row[f"{name}_ci_low"], row[f"{name}_ci_high"]


def is_near(row, name, exact):
    """Within the whole width of its interval, which is four standard errors."""
    low, high = bounds(row, name)
    return abs(row[name] - exact) <= high - low


@pytest.mark.parametrize("name", QUICK)
def test_exact_tails(name):
    case = CASES[name]()
    (row,) = risk_of(case.text, precision="20%", max_missions=24_000).rows()
    assert (row["outcome"], row["sampling"]) == ("found", "tilted")
    assert is_near(row, CHANCE, case.chance) and row["precision_pct"] <= 20


def test_a_bad_mission_is_described_by_source():
    """One of two things happens: 152 or more brief faults, or a loss at a uniform time."""
    result = risk_of(CASES["either_of_two_kinds"]().text)
    of_faults = stats.poisson.sf(151, 100)
    by_loss = 8e-7 / (8e-7 + of_faults)
    many = 100 * stats.poisson.sf(150, 100) / of_faults
    loss, fault = result.rows("sources")
    assert is_near(loss, "mean_downtime_days_if_below", by_loss * 2 * 365.25)
    assert is_near(loss, "mean_events_if_below", by_loss)
    assert is_near(fault, "mean_events_if_below", by_loss * 100 + (1 - by_loss) * many)
    assert is_near(fault, "mean_events", 100)
    assert is_near(loss, "mean_events", 8e-7)
    assert is_near(loss, "mean_downtime_days", 8e-7 * 2 * 365.25)
    for name in ("mean_events", "mean_downtime_days"):
        least = result.rows()[0][CHANCE] * loss[f"{name}_if_below"]
        assert loss[name] >= least * (1 - 1e-9) and bounds(loss, name)[1] < 1.5 * loss[name]
    assert fault["mean_longest_outage_days"] == pytest.approx(10 / 86400, rel=0.01)
    for point in result.rows("tail")[::5]:
        faults = math.floor((100 - point["below_pct"]) / 100 * 4 * 365.25 * 8640)
        assert is_near(point, "p_below", stats.poisson.sf(faults, 100) + 8e-7)


def test_a_source_that_was_never_drawn_has_no_upper_bound():
    text = """unplanned:
  fault: {rate_per_year: 1, duration: 1 d}
  rare: {rate_per_year: 1e-7, duration: 1 h}
  idle: {rate_per_year: 0, duration: 1 h}"""
    result = risk_of(text, below="99.7%")
    rows = {row["source"]: row for row in result.rows("sources")}
    for name in ("mean_events", "mean_events_if_below"):
        assert math.isnan(bounds(rows["rare"], name)[1]) and bounds(rows["idle"], name) == (0, 0)
    assert "? rests on too few missions" in risk_views(result)[1].caption


def test_a_window_is_missed_if_the_worst_one_is():
    text = """
requirement: {duty_cycle: 99.5 %, window: 1 yr}
realizations: 20
unplanned: {fault: {rate_per_year: {uniform: {min: 1, max: 2}}, duration: 1 d}}"""
    of_risk = risk_views(risk_of(text, max_missions=100))[0]
    of_unknowns = sensitivity_views(gaptdi.sensitivity(scenario(text)))[1]
    for view in (of_risk, of_unknowns):
        assert "keeps less than 99.5% in its worst 1 yr" in view.caption


def test_an_unknown_in_a_bad_mission():
    """Given one event, a gamma distribution of shape 0.5 has the shape 1.5."""
    (row,) = risk_of(CASES["loss_for_good_at_an_uncertain_rate"]().text).rows("unknowns")
    assert is_near(row, "mean_value_if_below", 3e-6) and is_near(row, "mean_value", 1e-6)


def test_an_outage_that_is_under_way_in_flight():
    write("log.csv", "start_d,end_d,source\n98,,fault\n")
    text = """
mission_duration: 1000 d
flown: {file: log.csv, until: 100 d}
unplanned: {fault: {rate_per_year: 0, duration: {lognormal: {median: 2 d, sigma: 1}}}}"""
    (row,) = risk_of(text, below="75%", max_missions=24_000).rows()
    assert row["outcome"] == "found"
    assert is_near(row, CHANCE, 2 * stats.norm.sf(math.log(125)))


def test_the_result_keeps_its_conclusion_and_its_cautions():
    result = risk_of(SELDOM, below="99.7%", precision="1%", max_missions=2000)
    assert [note.code for note in result.notes] == ["risk-rough"]
    odds = f"{1 / result.rows()[0][CHANCE]:.1f}"
    assert result.conclusions == (f"About one mission in {odds} keeps less than 99.7%.",)
    none = risk_of(SELDOM, below="1%", max_missions=200)
    assert (none.conclusions, [note.code for note in none.notes]) == ((), ["risk-none-found"])


def test_a_common_miss_is_counted_plainly():
    (row,) = risk_of(SELDOM, below="99.7%").rows()
    assert (row["outcome"], row["sampling"]) == ("found", "plain")
    assert is_near(row, CHANCE, stats.poisson.sf(4, 4))


@pytest.mark.parametrize(("below", "chance"), [("80%", 0), ("95%", 1)])
def test_with_nothing_random_the_answer_is_exact(below, chance):
    text = "planned: {stop: {every: 9 d, duration: 1 d, jitter: 0 s}}"
    (row,) = risk_of(text, below=below).rows()
    assert (row["outcome"], row[CHANCE], *bounds(row)) == ("exact", chance, chance, chance)


def test_a_mission_that_always_or_never_misses(caplog):
    text = "planned: {stop: {every: 90 d, duration: {uniform: {min: 1 d, max: 2 d}}}}"
    (always,) = risk_of(text, below="99.5%").rows()
    assert always[CHANCE] == 1 and 0.99 < bounds(always)[0] < 1
    (never,) = risk_of(text, below="90%", max_missions=5000).rows()
    assert (never["outcome"], never[CHANCE]) == ("none found", 0)
    assert 3.68 / 5000 < bounds(never)[1] < 3.69 / 2000 and "cannot be trusted" in caplog.text
    assert risk_of(SELDOM, below=0).rows()[0]["outcome"] == "exact"


def test_too_few_missions_give_a_bound_or_a_rough_figure(caplog):
    case = CASES["many_small"]()
    (row,) = risk_of(case.text, max_missions=800).rows()
    assert row["outcome"] == "not trusted" and "cannot be trusted" in caplog.text
    assert bounds(row)[0] == 0 and bounds(row)[1] > 3 / 800
    (row,) = risk_of(case.text, max_missions=12_000, precision="1%").rows()
    assert row["outcome"] == "rough" and "--max-missions" in caplog.messages[-1]


def test_a_sampler_that_takes_no_proposal_is_counted_plainly():
    (row,) = gaptdi.risk("table1", below="50%", max_missions=100).rows()
    assert (row["outcome"], row["sampling"]) == ("none found", "plain")


@pytest.mark.parametrize("bad", [{"precision": "0%"}, {"below": "120%"}, {"max_missions": 5}])
def test_bad_options(bad):
    with pytest.raises(InputError, match="--" + next(iter(bad)).replace("_", "-")):
        risk_of(SELDOM, **bad)


def test_the_command_gives_the_same_bytes_with_more_processes(run):
    write("mine.yaml", CASES["spares_run_out"]().text.replace("64 Hz", "4 Hz"))
    line = "risk --config mine.yaml --order 21,45 --max-missions 1500 --precision 30%"
    assert len(run(f"{line} --jobs 1 --out one --plot risk.svg").table) == 2
    run(f"{line} --jobs 2 --out two")
    one, two = ({n: b for n, b in snapshot(f).items() if n.endswith("csv")} for f in ("one", "two"))
    assert one == two and len(one) == 4
    assert b"fault" in snapshot(".")["risk.svg"]


def test_the_pilot_counts_once_if_adaptation_spends_the_whole_budget():
    fault = "{rate_per_year: {lognormal: {median: 20, sigma: 1.5}}, duration: 10 s}"
    text = f"seed: 3\nunplanned: {{fault: {fault}}}"
    (row,) = risk_of(text, below="99.9%", max_missions=100).rows()
    assert (row["realizations"], row["sampling"]) == (40, "plain")
    # 21 of the missions are nominal, and none of those is bad.
    assert row[f"{CHANCE}_bound"] == pytest.approx(1 - 0.025 ** (1 / 21))
