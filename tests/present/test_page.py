"""What a review board checks: the sums, the assumptions, and plans side by side."""

import html
import json
import re
import shlex
from fractions import Fraction
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.dates import num2date

import gaptdi
from gaptdi.core.record import Record
from gaptdi.present.figures.decisions import compare_figure
from gaptdi.present.figures.duty_cycle import (
    augment_figure,
    close_up,
    draw_causes,
    share_lost,
    simulate_figure,
    timeline_figure,
)
from gaptdi.present.page import LEDGER_TOTALS, assumptions_of, rounded_ledger
from gaptdi.present.views.duty_cycle import causes_views
from gaptdi.simulation.sampler import DrawnMissions
from tests.helpers import SMALL, draw, scenario, write
from tests.helpers import missions as missions_of

OPERATED = """
description: A <i>small</i> mission
reference: the plan of <2035>
mission_duration: 30 d
realizations: 30
requirement: {duty_cycle: 60 %, window: 10 d}
windows:
  pass: {every: 1 d, duration: 8 h}
planned:
  service: {every: 2 d, duration: 3 h, during: pass, subsystem: platform}
unplanned:
  bench:
    rate_per_year: {gamma: {shape: 2, mean: 100}}
    duration: 1 d
    channels: sci_23
    description: One bench drops out
    reference: a note & a guess
"""


def text_of(page):
    markup = re.sub(r"<(pre|style)>.*?</\1>", "", Path(page).read_text(), flags=re.S)
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", markup)).split())


def test_the_ledger_of_a_log_worked_by_hand():
    log = write("log.csv", "start_s,end_s,source\n1000,3000,a\n2500,3500,b\n7000,7500,b\n")
    result = gaptdi.make_report(gaptdi.read_gaps(log, duration="10000 s"), no_science=True)
    ledger = {row["source"] or row["step"]: row["mean_pct"] for row in result.rows("ledger")}
    widening = 2 * 89.25 / 100  # two gaps, in percent of the record
    assert ledger == pytest.approx(
        {"mission": 100, "a": -20, "b": -15, "overlap": 5, "telemetry": 70}
        | {"tdi": -widening, "duty_cycle": 70 - widening}
    )


@pytest.mark.parametrize("seed", range(20))
def test_the_printed_ledger_adds_up_to_its_last_digit(seed):
    rng = np.random.default_rng(seed)
    costs = -rng.uniform(0, 1, rng.integers(1, 40))
    steps = [("mission", 100), *(("source", cost) for cost in costs), ("overlap", 0)]
    steps += [
        ("telemetry", 100 + costs.sum()),
        ("tdi", -0.1234),
        ("duty_cycle", 99.8766 + costs.sum()),
    ]
    rows = rounded_ledger([{"step": s, "mean_pct": pct, "mean_days": 0} for s, pct in steps], 20)
    running = 100
    for row in rows[1:]:
        if row["step"] != "rounding":
            assert f"{row['printed_pct']:.3f}" == f"{row['mean_pct']:.3f}"
        if row["step"] in LEDGER_TOTALS:
            assert running == pytest.approx(row["printed_pct"], abs=1e-9)
        else:
            running += row["printed_pct"]
    assert len(rows) <= 28


def test_the_share_lost_each_day_is_that_of_a_dense_mask():
    record = Record.lasting(25.5 * 86400, Fraction(1, 60), "x")
    missing = np.random.default_rng(0).random(record.samples) < np.linspace(0, 0.5, record.samples)
    missing[20_000:21_000] = True
    gaps = gaptdi.Gaps.from_mask(missing)
    _, lost = share_lost(gaps, record)
    days = [100 * missing[first : first + 1440].mean() for first in range(0, record.samples, 1440)]
    assert lost == pytest.approx(days)
    first, last = close_up(gaps, record)
    assert first < 20_000 < last and len(gaps.clip(first, last)) <= 80


@pytest.mark.usefixtures("blank_figures")
def test_an_operated_mission_has_every_section(run):
    config = write("a.yaml", OPERATED)
    run(f"report --config {config} --tone 3mHz --out out")
    text = text_of("out/report.html")
    order = ["The requirement is 60% in every 10 d", "The chance that a mission misses it"]
    order += ["Where the time goes", "The worst window", "Degraded modes", "Sensitivity"]
    order += ["What it costs the science", "Assumptions"]
    assert [text.index(words) for words in order] == sorted(text.index(words) for words in order)
    assumed = text.partition("Assumptions")[2]
    for words in ("the plan of <2035>", "a note & a guess", "One bench drops out", "platform"):
        assert words in assumed
    assert "pass calendar window every 1 d" in assumed and "A <i>small</i> mission" in text
    missions = gaptdi.augment(config).realizations.query("gap_type == 'all'")
    assert f"Mean duty cycle of X2 {missions.tdi_duty_cycle_pct.mean():.3f}" in text
    five = [(m.missing("unplanned") - m.missing("planned")).samples for m in missions_of(OPERATED)]
    assert f"Five links {100 * np.mean(five) / (30 * 86400 * 4):.2f}" in text
    for study, options in (("sensitivity", ""), ("impact", "--tone 3mHz")):
        alone = run(f"{study} --config {config} {options}").stdout
        assert Path(f"out/{study}.csv").read_text() == alone


def test_a_bar_is_labelled_with_its_value_rounded_once():
    names = ("mean_downtime_days", "mean_data_lost_days", "mean_days_regained")
    row = dict.fromkeys(names, gaptdi.Estimate.exact(0.31749))
    drawn = draw_causes([row | {"gap_type": "planned", "source": "a"}], "days", 1)
    assert [axes.texts[0].get_text() for axes in drawn.axes] == ["0.317"] * 3


@pytest.mark.usefixtures("blank_figures")
def test_negative_costs_and_shares_are_explained():
    odd = """
mission_duration: 30 d
realizations: 20
planned: {service: {every: 2 d, duration: 1 h, reset_by: [safe]}}
unplanned:
  safe: {rate_per_year: 100, duration: 1 d}
  bench: {rate_per_year: 100, duration: 1 h, channels: sci_23}"""
    plain = "unplanned: {safe: {rate_per_year: 100, duration: 1 d}}"
    for text, is_odd in ((odd, True), (odd.partition("planned:")[0] + plain, False)):
        gaptdi.make_report(scenario(text), no_science=True).save("out")
        page = text_of("out/report.html")
        assert ("What TDI adds is negative" in page) == is_odd
        assert (pd.read_csv("out/causes.csv").scatter_share_pct >= 0).all()


def test_the_figure_of_a_comparison_shows_the_means_of_its_table():
    result = gaptdi.compare(scenario(SMALL), scenario(SMALL, set={"planned.long.duration": "2 h"}))
    means = result.realizations.groupby("scenario").tdi_duty_cycle_pct.mean()
    assert compare_figure(result).axes[0].lines[0].get_xdata() == pytest.approx(means.tolist())


@pytest.mark.usefixtures("blank_figures")
def test_several_scenarios_are_compared(run):
    now = write("now.yaml", SMALL)
    calm = write("calm.yaml", SMALL.partition("unplanned:")[0])
    first = run(f"report {now} {calm} --no-science --out out")
    assert first.stdout == run(f"compare {now} {calm}").stdout
    text, gain = text_of("out/report.html"), first.table.mean_difference_tdi_duty_cycle_pct[1]
    assert f"That is {gain:.3f} points more than in now" in text
    assert "calm unplanned.safe not set" in text and text.count("Where the time goes") == 2
    command = re.search(r"<pre>(.*?)</pre>", Path("out/report.html").read_text())[1]
    again = [f"out/{word}" if ".yaml" in word else word for word in shlex.split(command)[2:]]
    assert run(["compare", *again[:2]]).table.p_better.equals(first.table.p_better)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("table1 --no-science --tone 1mHz", "--tone is for the science"),
        ("table1 " * 11, "Use compare for more"),
        ("table1 table2 --duration 1d", "--duration is for a file of gaps"),
    ],
)
def test_refusals(run, line, words):
    assert words in run(f"report {line}", status=2).stderr


def test_values_that_were_worked_out_are_shown_short():
    text = "mission_duration: 0.5 yr\nunplanned:\n  a:\n    every: 1.25 d\n"
    text += "    duration: {lognormal: {median: 1 h, error_factor: 2}}"
    mission, source = assumptions_of(scenario(text))
    assert mission.values["mission_duration"] == "182.6 d"
    assert source.values["duration"] == "{lognormal: {median: 1 h, sigma: 0.4214}}"


def verdict_boxes(page):
    boxes = re.findall(r'<section class="verdict.*?</section>', Path(page).read_text(), re.S)
    return [html.unescape(box) for box in boxes]


@pytest.mark.usefixtures("blank_figures")
def test_cautions_stand_beside_the_verdict_and_notices_follow_it(run):
    text = SMALL + '  "<late>": {at: 9 d, duration: 1 h}\nrequirement: {confidence: 80 %}'
    run(f"report {write('a.yaml', text)} --fill-below 10min --no-science --out out")
    notes = json.loads(Path("out/result.json").read_text())["notes"]
    (box,), page = verdict_boxes("out/report.html"), text_of("out/report.html")
    assert {note["level"] for note in notes} == {"caution", "notice"}
    assert "<late>" in box and "<late>" not in Path("out/report.html").read_text()
    for note in notes:
        words = note["text"].partition(" Draw more --realizations")[0]
        assert (words in box) == (note["level"] == "caution")
        assert page.partition("Where the time goes")[0].count(words) == 1
    assert "more simulated missions to settle it" in box and "--realizations" not in page


@pytest.mark.usefixtures("blank_figures")
def test_in_a_comparison_a_caution_stands_beside_the_plan_that_it_is_about():
    write("now.yaml", SMALL), write("odd.yaml", SMALL + "  late: {at: 9 d, duration: 1 h}\nseed: 3")
    result = gaptdi.make_report(["now.yaml", "odd.yaml"], no_science=True)
    page = result.save("out") / "report.html"
    (never,) = gaptdi.load_scenario("odd.yaml").notes
    assert [never.text in box for box in verdict_boxes(page)] == [
        False,
        True,
    ] * 2  # and in chapters
    assert all(note.text in text_of(page) for note in result.notes)


@pytest.mark.usefixtures("blank_figures")
def test_a_list_of_passes_is_in_the_folder_and_not_on_the_page():
    write("passes.csv", "start_h,end_h\n" + "".join(f"{h},{h}.5\n" for h in range(500)))
    text = "mission_duration: 20 d\nrealizations: 6\nwindows: {pass: {file: passes.csv}}\n"
    plan = scenario(text + "unplanned: {safe: {every: 2 d, duration: 1 h, wait_for: pass}}")
    folder = gaptdi.make_report(plan, no_science=True).save("out")
    page = (folder / "report.html").read_text()
    assert "500 rows" in page and len(page.partition("To reproduce")[2]) < 2_000
    assert gaptdi.load_scenario(folder / "scenario.yaml").windows == plan.windows


@pytest.mark.usefixtures("blank_figures")
def test_the_verdict_gives_the_cost_of_tdi_as_the_ledger_does():
    """In most missions TDI costs a little. In a few it keeps days that the telemetry lacks."""
    rare = "  unread: {rate_per_year: 50, duration: 1 d, channels: tmi_23}"
    result = gaptdi.make_report(scenario(SMALL + rare, realizations=40), no_science=True)
    (step,) = (row for row in result.rows("ledger") if row["step"] == "tdi")
    assert step["mean_days"] > 0 and result.rows()[-1]["median_data_lost_days"] > 0
    text = text_of(result.save("out") / "report.html")
    assert f"It keeps {24 * step['mean_days']:.4g} h more than the telemetry" in text


def test_the_timeline_has_dates_if_the_mission_has():
    plan = scenario(SMALL + "start: 2036-03-03", set={"mission_duration": "40 d"})
    (mission,) = draw(plan, range(1))
    figure = timeline_figure(mission, DrawnMissions(plan).setup, [], mission.missing(), "X2")
    figure.draw_without_rendering()
    (dates,) = figure.axes[0].child_axes
    assert [f"{num2date(day):%F}" for day in dates.get_xlim()] == ["2036-03-03", "2036-04-12"]


def test_a_terminal_lists_the_costliest_cause_first():
    result = gaptdi.causes(scenario(SMALL))
    costs = [row["mean_days_regained"].value for row in causes_views(result)[0].rows]
    assert costs == sorted(result.summary.mean_days_regained, reverse=True)


@pytest.mark.usefixtures("blank_figures")
def test_a_list_of_requirements_gets_no_duty_cycle_that_it_lacks(run):
    listed = write("listed.yaml", SMALL + "requirements: {outage: {longest_gap: 1 min}}")
    run(f"report {listed} {listed} --no-science --out out")
    text = text_of("out/report.html")
    assert "Missions below" not in text
    assert "outage" in text.partition("Side by side")[2].partition("What differs")[0]
    assert len(compare_figure(gaptdi.compare(listed, listed)).axes) == 2
    with_duty_cycle = scenario(SMALL + "requirements: {gap: {longest_gap: 1 h}, year: 70 %}")
    for study, draw_figure in (
        (gaptdi.simulate, simulate_figure),
        (gaptdi.augment, augment_figure),
    ):
        assert not draw_figure(study(listed)).axes[0].lines
        assert draw_figure(study(with_duty_cycle)).axes[0].lines[0].get_xdata()[0] == 70


@pytest.mark.usefixtures("blank_figures")
def test_a_change_applies_to_a_stored_run_as_it_does_in_compare(run):
    run(f"simulate {write('now.yaml', SMALL)} --out stored")
    line = "now.yaml stored --set planned.long.duration=3h"
    report = run(f"report {line} --no-science --out out").table
    assert report.mean_tdi_duty_cycle_pct.equals(
        run(f"compare {line}").table.mean_tdi_duty_cycle_pct
    )
