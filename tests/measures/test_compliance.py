"""Several requirements, against dense masks and closed forms."""

import math
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import gaptdi
from gaptdi import InputError
from gaptdi.base.units import YEAR
from gaptdi.present.views.decisions import compare_views, sweep_views
from tests.helpers import SMALL, scenario, write

SHORT = """
mission_duration: 6 h
realizations: 30
unplanned:
  whole: {rate_per_year: 6000, duration: {exponential: {mean: 5 min}}}
  bench: {rate_per_year: 9000, duration: 40 min, channels: [mosa_12, mosa_23, sci_31], pick: one}
requirements:
  overall: {duty_cycle: 50 %, confidence: 90 %}
  hour: {duty_cycle: 20 %, window: 3 h}
  outage: {longest_gap: 70 min}
  degraded: {duty_cycle: 80 %, links: 4}
  blind: {longest_gap: 20 min, links: 3}
"""
FAULTS = """
realizations: 200
unplanned:
  fault: {rate_per_year: 10, duration: 1 d}
  rare: {rate_per_year: 0.005, duration: 30 d}
requirements:
  overall: {duty_cycle: 90 %, confidence: 90 %}
  outage: {longest_gap: 7 d, confidence: 80 %}
"""


def dense(rows, samples=6 * 3600 * 4):
    mask = np.zeros(samples, bool)
    for start, end in zip(rows.start_sample, rows.end_sample, strict=True):
        mask[start:end] = True
    return mask


def longest(mask):
    edges = np.flatnonzero(np.diff(np.r_[0, mask, 0]))
    return (edges[1::2] - edges[::2]).max(initial=0) / 4


def test_each_kind_agrees_with_dense_masks():
    scenario = gaptdi.load_scenario(write("short.yaml", SHORT))
    result, events = (
        gaptdi.augment(scenario, masks="all"),
        gaptdi.simulate(scenario, masks="all").gaps,
    )
    gaps, figures = result.gaps.query("gap_type == 'all'"), []
    for number in range(30):
        lost, of = dense(gaps[gaps.realization == number]), events[events.realization == number]
        down = {
            name: dense(of[of.channel == name]) for name in ("all", "ref_12", "ref_23", "sci_31")
        }
        links = (6 - 2 * down["ref_12"] - 2 * down["ref_23"] - down["sci_31"]) * ~down["all"]
        total = np.r_[0, lost.cumsum()]
        worst = (total[43_200:] - total[:-43_200]).max() / 43_200
        figures.append(
            [1 - lost.mean(), 1 - worst, longest(lost), (links >= 4).mean(), longest(links < 3)]
        )
    met = (np.array(figures) - [0.5, 0.2, 4200, 0.8, 1200]) * [1, 1, -1, 1, -1] >= 0
    table = result.table("compliance")
    assert table.columns[:5].tolist() == [
        "requirement",
        "p_met",
        "p_met_ci_low",
        "p_met_ci_high",
        "verdict",
    ]
    np.testing.assert_allclose(table.p_met, met.mean(axis=0))
    assert table.p_met.between(0.05, 0.97).all()
    medians = np.median(figures, axis=0) * [100, 100, 1 / 86400, 100, 1 / 86400]
    np.testing.assert_allclose(table.median_achieved, medians)
    assert table.is_met.tolist() == (met.mean(axis=0) >= [0.9, 0.5, 0.5, 0.5, 0.5]).tolist()


@pytest.mark.parametrize("command", ["simulate", "augment", "sweep --vary order=31,45"])
def test_check_needs_every_requirement(run, command):
    write("faults.yaml", FAULTS)
    run(f"{command} --config faults.yaml --check")
    strict = "--set requirements.outage.longest_gap=12h"
    outcome = run(f"{command} --config faults.yaml {strict} --check", status=3)
    assert "The requirement outage is missed" in outcome.stderr
    assert outcome.table.requirements_missed.iloc[-1] == "outage"


def test_a_gap_of_just_the_limit_passes_before_tdi_and_not_after():
    text = "planned: {a: {at: 1 d, duration: 2 h}}\nrequirements: {outage: {longest_gap: 2 h}}"
    write("one.yaml", text)
    assert gaptdi.simulate("one.yaml").verdict.met and not gaptdi.augment("one.yaml").verdict.met


def test_a_single_requirement_has_a_table_too():
    result = gaptdi.augment(gaptdi.load_scenario("baseline", realizations=60))
    (row,), risk = result.rows("compliance"), result.rows()[-1]["p_below_requirement"]
    assert (row["p_met"], row["verdict"]) == (1 - risk, "met")


def test_budget_goes_by_the_tightest_or_by_the_one_named(run):
    write("faults.yaml", FAULTS)
    rare, fault = "unplanned.rare.rate_per_year", "unplanned.fault.rate_per_year"
    both = gaptdi.budget("faults.yaml", [rare, fault]).summary
    assert both.requirement.tolist() == ["outage", "overall"]
    # Four missions in five have no event in 4 yr.
    assert both.limit_ci_low[0] < -math.log(0.8) / 4 < both.limit_ci_high[0]
    alone = run(f"budget --config faults.yaml --vary {rare} --requirement overall").table
    assert alone.limit[0] > 5 * both.limit[0] and alone.confidence_pct[0] == 90
    assert (
        "Did you mean outage"
        in run(f"budget faults.yaml --vary {rare} --requirement outag", status=2).stderr
    )


@pytest.mark.parametrize(
    ("key", "percent", "safe_end", "safest"),
    [("duration", 95.3, "limit_ci_low", min), ("every", 95.42, "limit_ci_high", max)],
)
def test_a_limit_is_safe_only_as_far_as_it_is_for_every_requirement(key, percent, safe_end, safest):
    plan = scenario(f"""
realizations: 200
unplanned:
  fault: {{rate_per_year: 10, duration: 1 d}}
requirements:
  usual: {{duty_cycle: 96.5 %, confidence: 50 %}}
  rare: {{duty_cycle: {percent} %, confidence: 98 %}}
""")
    both, usual, rare = (
        gaptdi.budget(plan, f"unplanned.fault.{key}", requirement=name).rows()[0]
        for name in (None, "usual", "rare")
    )
    assert both["limit"] == usual["limit"] == safest(usual["limit"], rare["limit"])
    assert both[safe_end] == rare[safe_end] == safest(usual[safe_end], rare[safe_end])


def test_risk_is_that_of_missing_any_or_the_one_named():
    changes = {"unplanned.rare.rate_per_year": 0.001, "unplanned.fault.duration": "1 h"}
    changes["requirements.overall.duty_cycle"] = "99.8 %"
    scenario = gaptdi.load_scenario(write("faults.yaml", FAULTS), set=changes)
    outage = 1 - math.exp(-0.004)
    changes["requirements.overall.duty_cycle"] = "99.835 %"  # which 57 faults of 1 h break
    tight = gaptdi.load_scenario("faults.yaml", set=changes)
    overall = stats.poisson.sf(56, 40)
    for result, truth in [
        (gaptdi.risk(scenario, requirement="outage"), outage),
        (gaptdi.risk(tight), outage + overall),
    ]:
        assert result.summary.p_below_requirement[0] == pytest.approx(truth, rel=0.2)
    assert "misses the requirement overall or outage" in result.conclusions[0]


def test_a_table_of_plans_names_the_listed_requirements_that_are_missed():
    plan = gaptdi.load_scenario(write("faults.yaml", FAULTS), realizations=20)
    worse = {"unplanned.rare.rate_per_year": 9}
    for view in (
        compare_views(gaptdi.compare(plan, gaptdi.load_scenario(plan, set=worse)))[1],
        sweep_views(gaptdi.sweep(plan, "unplanned.rare.rate_per_year=0,9"))[0],
    ):
        cells = {column.header: column.cell(view.rows[1]) for column in view.columns}
        assert "outage" in cells["Missed"] and "Must keep" not in cells


def test_optimize_keeps_every_requirement():
    """X2 gains from fewer services, as it does not read the link that then wears out."""
    write(
        "plan.yaml",
        """
        realizations: 12
        planned: {service: {every: 30 d, duration: 1 d}}
        unplanned:
          part: {time_to_failure: 100 d, duration: 9 d, reset_by: service, channels: sci_23}
        requirements: {overall: 90 %, whole: {duty_cycle: 98 %, links: 6}}
        """.replace("        ", ""),
    )
    vary = "planned.service.every=30d..2000d"
    every = [
        gaptdi.optimize("plan.yaml", vary, trials=30, **choice).rows()[1]["planned.service.every"]
        for choice in ({}, {"requirement": "overall"})
    ]
    days = [float(text.split()[0]) for text in every]
    assert 50 < days[0] <= 102 and days[1] > 700


def test_optimize_takes_a_range_in_fit_and_cannot_loosen_a_requirement():
    plan = write("faults.yaml", FAULTS.replace("200", "20"))
    key = "unplanned.fault.failure_rate"
    before, after = gaptdi.optimize(plan, f"{key}=1e5FIT..2e-3/h", trials=6).summary[key]
    assert float(before.removesuffix(" FIT")) == pytest.approx(1e10 / 8765.8, rel=1e-4)
    assert after == "100000 FIT"
    with pytest.raises(InputError, match="no part of a schedule"):
        gaptdi.optimize(plan, "requirements.overall.duty_cycle=50%..90%")


@pytest.mark.parametrize(
    ("entry", "words"),
    [
        ("{links: 4}", "no duty_cycle and no longest_gap"),
        ("{duty_cycle: 80 %, longest_gap: 1 d}", "both given"),
        ("{duty_cycle: 80 %, links: 7}", "from 1 to 6"),
        ("{duty_cycle: 80 %, window: 9 yr}", "no longer than"),
        ("{longest_gap: 1 d, window: 1 yr}", "is for a duty_cycle"),
        ("{duty_cycle: 80 %, confidence: 100 %}", "below 100"),
        ("80 %\nrequirement: 70 %", "both given"),
    ],
)
def test_a_senseless_requirement_is_refused_with_its_line(entry, words):
    with pytest.raises(InputError, match=f"line [23].*{words}"):
        gaptdi.load_scenario(write("bad.yaml", f"requirements:\n  a: {entry}\n"))


def test_reliability_by_year_is_the_closed_form():
    """A safe mode that is still waiting when the mission ends is no permanent loss."""
    write(
        "ageing.yaml",
        "realizations: 3000\nwindows: {pass: {every: 200 d, duration: 1 d}}\nunplanned:\n"
        "  dies: {rate_per_year: 0.1, duration: permanent, wait_for: pass}\n"
        "  long: {at: 3.99 yr, duration: 1 yr, channels: tmi_12}\n",
    )
    table, year = gaptdi.augment("ageing.yaml").table("reliability"), np.arange(1, 5)
    assert table.year.tolist() == year.tolist()
    np.testing.assert_allclose(table.p_no_permanent_loss, np.exp(-0.1 * year), atol=0.02)
    mean = 1000 * (np.exp(-0.1 * (year - 1)) - np.exp(-0.1 * year))
    np.testing.assert_allclose(table.mean_duty_cycle_pct, mean, atol=2)


@pytest.mark.parametrize(("duration", "survives"), [("permanent", 0), ("1 d", 1)])
def test_a_failure_that_waits_past_the_end_is_permanent_only_if_it_has_no_repair(
    duration, survives
):
    late = scenario(
        "realizations: 2\nwindows: {pass: {every: 200 d, duration: 1 d}}\nunplanned:\n"
        f"  late: {{at: 3.9 yr, duration: {duration}, wait_for: pass, spares: 5}}\n"
    )
    assert gaptdi.augment(late).rows("reliability")[-1]["p_no_permanent_loss"] == survives


@pytest.mark.parametrize("options", [{}, {"order": "5,45"}, {"orbits": "keplerian"}])
def test_a_plain_scenario_has_the_yearly_duty_cycles_of_its_masks(options):
    plain = gaptdi.load_scenario("baseline", realizations=3, set={"mission_duration": "2.5 yr"})
    result = gaptdi.augment(plain, masks="all", **options)
    gaps = result.gaps.query("gap_type == 'all'")
    for row in result.rows("reliability"):
        first = (row["year"] - 1) * YEAR
        seconds = gaps[gaps.order == row["order"]][["start_s", "end_s"]]
        lost = np.diff(seconds.clip(first, first + row["days"] * 86400)).sum() / 3
        assert row["mean_duty_cycle_pct"] == pytest.approx(100 - lost / 864 / row["days"], abs=1e-5)
        assert row["p_no_permanent_loss"] == 1
    assert row["year"] == 3


def test_a_log_beside_the_scenario_keeps_its_permanent_losses():
    dies = scenario(
        "realizations: 40\nunplanned: {dies: {rate_per_year: 0.3, duration: permanent}}"
    )
    alone = gaptdi.augment(dies).table("reliability").p_no_permanent_loss
    united = gaptdi.augment([dies, write("log.csv", "start_s,end_s\n100,200\n")])
    assert united.table("reliability").p_no_permanent_loss.tolist() == alone.tolist()
    assert alone.iloc[-1] < 0.6


def test_causes_by_subsystem_counts_shared_time_once(run):
    write(
        "parts.yaml",
        "realizations: 1\nplanned:\n  a: {at: 1 d, duration: 4 d, subsystem: power}\nunplanned:\n"
        "  b: {at: 3 d, duration: 4 d, subsystem: power}\n  c: {at: 6 d, duration: 3 d}\n",
    )
    table = run("causes parts.yaml --by subsystem --variable telemetry").table
    assert table.subsystem.tolist() == ["power", "c"]
    assert table.mean_downtime_days.tolist() == pytest.approx([6, 3])
    assert table.mean_days_regained.tolist() == pytest.approx([5, 2])
    assert "no source of planned" in run("causes planned --by subsystem", status=2).stderr


def test_the_report_opens_with_compliance_and_includes_other_studies(run, blank_figures):
    write("faults.yaml", FAULTS.replace("outage", "<b>outage</b>").replace("200", "60"))
    rate = "unplanned.fault.rate_per_year"
    studies = {
        "budget": f"faults.yaml --vary {rate}",
        "risk": "faults.yaml --max-missions 300",
        "sweep": f"faults.yaml --vary {rate}=5,10",
        "optimize": f"faults.yaml --vary {rate}=5..10 --trials 6",
        "compare": "faults.yaml planned --realizations 20",
        "causes": "planned --realizations 20",
        **dict.fromkeys(("augment", "segments", "sensitivity"), "faults.yaml"),
        "impact": "faults.yaml --tone 3mHz --realizations 7",
    }
    for name, arguments in studies.items():
        run(f"{name} {arguments} --out {name}")
    include = " ".join(f"--include {name}" for name in studies)
    run(f"report faults.yaml --no-science {include} --out review")
    page = Path("review/report.html").read_text()
    assert page.index("no gap longer than 7 d") < page.index("<h2>") and "<b>outage" not in page
    assert all(f"From the study {name}" in page for name in studies)
    assert "The section on causes is of another input" in page.partition("<h2>")[0]
    assert not any(f"The section on {name} is of another" in page for name in ("budget", "impact"))
    assert "not the folder of a study" in run("report faults.yaml --include .", status=2).stderr
    Path("risk/summary.csv").write_text("edited")
    run("report faults.yaml --include risk", status=2)


def test_plans_that_differ_only_in_a_listed_requirement_differ_by_exactly_nothing():
    plans = [
        gaptdi.load_scenario("baseline", set={"requirements": {"a": share}}, realizations=6)
        for share in ("70 %", "75 %")
    ]
    assert gaptdi.compare(*plans).estimates()[-1]["mean_difference_tdi_duty_cycle_pct"] == (0, 0, 0)


def test_a_verdict_that_is_open_does_not_say_that_every_requirement_is_met():
    sure, close = "{duty_cycle: 50 %}", "{duty_cycle: 50 %, confidence: 99 %}"
    listed = scenario(f"{SMALL}requirements: {{sure: {sure}, close: {close}}}")
    verdict = gaptdi.augment(listed).verdict
    assert verdict.outcome == "open"
    assert verdict.text == "No requirement is missed, but the verdict on close is open."


def test_a_requirement_that_only_a_later_scenario_states_gets_a_caution():
    plain = scenario("realizations: 6\nplanned: {a: {every: 9 d, duration: 1 d}}")
    strict = scenario("realizations: 6\nrequirement: 99 %\nplanned: {b: {at: 1 d, duration: 1 h}}")
    (caution,) = gaptdi.augment([plain, strict]).cautions
    assert caution.code == "requirement-of-first-input"
    assert not gaptdi.augment([strict, plain]).cautions
