"""`latency`, and the downlink in the other studies, against answers worked out by hand."""

import re
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import gaptdi
from gaptdi.cli import console
from gaptdi.present.figures.duty_cycle import latency_figure
from gaptdi.present.views import views_of
from gaptdi.simulation.sampler import DrawnMissions
from tests.helpers import scenario, write

DAILY = """
mission_duration: 100 d
realizations: 30
windows:
  pass: {every: 1 d, duration: 8 h}
downlink: {during: pass, rate: 300 kbit/s, data_rate: 75 kbit/s, storage: 5 d}
"""
BLACKOUT = DAILY.replace("8 h}", "8 h, except: down}\n  down: {at: [20 d], duration: 10 d}")
TIMELY = "requirements: {delivery: {latency: 24 h, share: 85 %}, overall: 90 %}"


def test_ten_days_without_a_pass(capsys):
    """The pause lasts 10 d 16 h, so all but 5 d of it overflow.

    Newest first, 30 d go live. The pause before each of 89 passes goes at three times the data
    rate, and that after the mission at four times. So a latency of x hours holds 89 * 3/4 x +
    4/5 x hours more, and within a day come all the pauses of 16 h, and 18 h of the long one.
    """
    oldest = gaptdi.latency(scenario(BLACKOUT), within="24 h")
    newest = gaptdi.latency(scenario(BLACKOUT, set={"downlink.order": "newest-first"})).rows()[0]
    row = oldest.rows()[0]
    assert row["mean_overflow_days"] == newest["mean_overflow_days"] == pytest.approx(17 / 3)
    assert row["median_latency_hours"] == pytest.approx(8.9, abs=0.01)
    assert row["mean_within_pct"] == pytest.approx(79.6, abs=0.1)
    half = (100 - 17 / 3) / 2
    assert newest["median_latency_hours"] == pytest.approx((half - 30) * 24 / 67.55, abs=1e-3)
    assert newest["mean_within_pct"] == pytest.approx(30 + (89 * 16 + 18) / 24)
    assert row["median_peak_backlog_days"] == 5 and not oldest.notes

    console.draw(views_of("latency")(oldest), [])
    assert "5.667" in capsys.readouterr().out
    assert latency_figure(oldest).axes[0].get_ylim()[1] >= 5
    gaps = gaptdi.mask(scenario(BLACKOUT), variable="telemetry").gaps
    assert list(gaps) == [((19 * 24 + 8) * 14400, 25 * 24 * 14400)]


def test_the_quantiles_are_of_all_the_missions_together():
    drawn = scenario(DAILY, set={"downlink.missed": "20 %"}, realizations=60)
    row, latencies = gaptdi.latency(drawn).estimates()[0], []
    times = np.arange(0.5, 20_000) * 432
    for batch in DrawnMissions(drawn).draw(range(60)):
        for each in batch.deliveries:
            start, end, first, last = each.arrived[:, each.arrived[0].argsort()]
            at = start.searchsorted(times) - 1
            latency = first[at] + (last - first)[at] * (times - start[at]) / (end - start)[at]
            latencies += list(latency[(at >= 0) & (times < end[at])] / 3600)
    for name, level in (("median", 0.5), ("p95", 0.95)):
        value, low, high = row[f"{name}_latency_hours"]
        assert value == pytest.approx(np.quantile(latencies, level), rel=5e-3)
        assert 0.8 * value < low < value < high < 1.2 * value


def test_a_list_of_passes_that_ends_with_the_mission_starts_again():
    days = ", ".join(f"{day} d" for day in range(100) if not 20 <= day < 30)
    listed = gaptdi.latency(
        scenario(DAILY, set={"windows.pass": f"{{at: [{days}], duration: 8 h}}"})
    )
    assert listed.summary.equals(gaptdi.latency(scenario(BLACKOUT)).summary)
    assert [note.code for note in listed.notes] == ["passes-repeated"]


def test_lost_packets_never_arrive():
    changes = {"downlink.packet_loss": "{probability: 2 %, length: 10 min}"}
    _, low, high = gaptdi.latency(scenario(DAILY, set=changes)).estimates()[0]["mean_within_pct"]
    assert 97.9 < low < 98 < high < 98.1


def test_a_requirement_on_latency(run):
    write("link.yaml", BLACKOUT + TIMELY)
    write("log.csv", "start_s,end_s\n100,200\n")
    for command in ("latency", "augment", "simulate", "augment log.csv"):
        line = f"{command} --config link.yaml --check --out out-{len(command)}-{command[0]}"
        assert "The requirement delivery is missed" in run(line, 3).stderr
        run(f"{line} --set downlink.order=newest-first")
    late, overall = gaptdi.augment("link.yaml").rows("compliance")
    assert late["statement"] == "85% of the data on the ground within 24 h"
    assert late["median_achieved"] == pytest.approx(79.667, abs=1e-3) and overall["is_met"]
    assert "has none" in run("latency --config baseline", 2).stderr


@pytest.mark.parametrize(("storage", "unit", "hours"), [("5 d", "h", 1), ("4 GB", "GB", 800 / 27)])
def test_budget_sizes_the_recorder(storage, unit, hours):
    drawn = scenario(BLACKOUT + "requirement: 97 %", set={"downlink.storage": storage})
    (row,) = gaptdi.budget(drawn, "downlink.storage", variable="telemetry").rows()
    assert row["unit"] == unit
    assert row["limit"] * hours == pytest.approx(10 * 24 + 16 - 3 * 24, rel=1e-3)


def test_budget_sizes_the_packet_loss_and_the_rate():
    changes = {"downlink.packet_loss": "{probability: 0, length: 1 h}"}
    drawn = scenario(DAILY + "requirement: 95 %", set=changes, realizations=60)
    key = "downlink.packet_loss.probability"
    (row,) = gaptdi.budget(drawn, key, variable="telemetry", confidence="80%").rows()
    exact = stats.beta.ppf(0.2, 121, 2280)  # at which 80% lose no more than 120 of 2,400 packets
    assert row["limit_ci_low"] < exact < row["limit_ci_high"] < 1.1 * exact

    # A pass of 8 h must carry a day's data.
    drawn = scenario(DAILY + "requirements: {delivery: {latency: 16 h, share: 100 %}}")
    (row,) = gaptdi.budget(drawn, "downlink.rate").rows()
    assert row["limit"] == pytest.approx(225, rel=1e-3)


def test_risk_reaches_a_rare_count_of_missed_passes():
    """With no storage each missed pass loses 8 h more, so the count of them is binomial."""
    changes = {"downlink.storage": 0, "downlink.missed": "2 %"}
    drawn = scenario(DAILY + "requirement: 29.5 %", set=changes)
    (row,) = gaptdi.risk(drawn, variable="telemetry", precision="20%").estimates()
    exact, (_, low, high) = stats.binom.sf(11, 100, 0.02), row["p_below_requirement"]
    assert row["outcome"] == "found" and low < exact < high and exact < 1e-6


@pytest.mark.parametrize("required", ["longest_gap: 1 h", "duty_cycle: 99.99 %, window: 60 d"])
def test_risk_reaches_a_run_of_missed_passes(required):
    """A fast link empties the recorder in any pass, so only six misses in a row overflow 6 d."""
    changes = {"downlink.storage": "6 d", "downlink.missed": "3 %", "downlink.rate": "9 Mbit/s"}
    drawn = scenario(DAILY + f"requirements: {{none_lost: {{{required}}}}}", set=changes)
    (row,) = gaptdi.risk(drawn, variable="telemetry", precision="20%").estimates()
    exact = 0.03**6 * (1 + 94 * 0.97)  # the run begins with the mission, or after one of 94 passes
    _, low, high = row["p_below_requirement"]
    assert row["outcome"] == "found" and low < exact < high


def test_optimize_and_sweep_vary_the_downlink():
    drawn = scenario(BLACKOUT + TIMELY, realizations=6)
    swept = gaptdi.sweep(drawn, {"downlink.storage": ["5 d", "12 GB"]}, variable="telemetry")
    kept = swept.summary.query("gap_type == 'all'").median_tdi_duty_cycle_pct
    assert kept.tolist() == pytest.approx([100 - 17 / 3, 100])
    best = gaptdi.optimize(drawn, {"downlink.rate": "200kbit/s..1.5Mbit/s"}, variable="telemetry")
    written = gaptdi.load_scenario(best.save("best") / "scenario.yaml")
    assert best.verdict.met
    assert gaptdi.latency(written).verdict.text == "Every requirement on latency is met."
    assert not gaptdi.latency(drawn).verdict.met


def test_causes_and_the_report_have_the_downlink(run, blank_figures):
    write("link.yaml", BLACKOUT + TIMELY)
    packets = "--set 'downlink.packet_loss={probability: 1e-4, length: 1 s}' --realizations 8"
    costs = run(f"causes --config link.yaml {packets}").table.set_index("source")
    assert costs.mean_downtime_days["recorder"] == pytest.approx(17 / 3)
    assert costs.mean_events["packets"] == pytest.approx(864 * (1 - 17 / 300), rel=0.05)
    run("latency --config link.yaml --out late")
    run("report --config link.yaml --no-science --include late --out review")
    page = Path("review/report.html").read_text()
    assert "<h2>The downlink</h2>" in page and "79.67" in page and "on the ground within" in page


def test_the_recorder_that_is_advised_is_large_enough_for_fresh_missions():
    missed = {"downlink.missed": "5 %"}
    unlimited = scenario(DAILY, set=missed | {"downlink.storage": None}, realizations=100)
    (advice,) = gaptdi.latency(unlimited).conclusions
    for size in re.fullmatch(
        r"A recorder of (.* d), or (.* GB), loses nothing .*", advice
    ).groups():
        fresh = scenario(DAILY, set=missed | {"downlink.storage": size}, realizations=2000, seed=1)
        assert 0 < gaptdi.latency(fresh).rows()[0]["p_overflow"] <= 0.05


@pytest.mark.parametrize(
    ("changes", "advice"),
    [
        ({}, "A recorder of 0.667 d, or 0.54 GB, loses nothing."),  # 16 h of 75 kbit/s
        ({"downlink.storage": "15 h"}, "overflows in 100% of the missions"),
        ({"downlink.missed": "5 %"}, "too few to size the recorder"),
    ],
)
def test_the_advice_on_the_recorder_has_its_caveat(changes, advice):
    assert advice in gaptdi.latency(scenario(DAILY, set=changes)).conclusions[0]
