"""The warning before a merger, against sums over frequency and over minutes."""

import numpy as np
import pytest

import gaptdi
from gaptdi.present.views.science import science_views
from gaptdi.science.clusters import GapTimes
from gaptdi.science.mergers import Merger
from gaptdi.science.noise_curve import STANDARD
from gaptdi.science.waveforms import binary
from tests.helpers import recording, scenario, write
from tests.science import dense

HOUR, MERGES = 3600, 360.3 * 86400
QUIET = "mission_duration: 1 yr\nrealizations: 2\n"
LINK = """
windows:
  pass: {every: 1 d, duration: 8 h, except: down}
  down: {at: [353 d], duration: 4 d}
downlink: {during: pass, rate: 4 kbit/s, data_rate: 1 kbit/s}
"""


def signal(text, threshold=10, **changes):
    options = {"merger": "4e6", "redshift": 3, "threshold": threshold, "merger_at": MERGES}
    drawn = scenario(QUIET + text, set=changes)
    return gaptdi.impact(drawn, variable="telemetry", **options).rows("signals")[0]


def squared_snr_by_minute(total):
    """By stationary phase, in each minute of the record up to the merger."""
    f = np.geomspace(1e-5, 0.02, 40_000)
    amplitude, phase = dense.binary(f, 4e6, 1)
    arrival = np.maximum.accumulate(np.gradient(phase, f).clip(max=0) / (2 * np.pi))
    gathered = np.cumsum(amplitude**2 / dense.strain_noise(f) * np.gradient(f))
    minutes = np.arange(-MERGES, 0, 60)
    return np.diff(np.interp(minutes, arrival, gathered / gathered[-1] * total**2))


def hours_of_warning(squared, arrives, goal=100):
    order = arrives.argsort()
    return max(MERGES - 60 * arrives[order][squared[order].cumsum().searchsorted(goal)], 0) / HOUR


def test_the_warning_with_no_gaps_is_112_hours():
    # Robson, Cornish and Liu put redshift 3 at this distance, which is 0.4% less than ours.
    masses = {"mass1_msun": [5e5], "mass2_msun": [5e5], "redshift": [3], "distance_mpc": [25924.15]}
    options = {"catalogue": masses, "threshold": 10, "merger_at": MERGES}
    (row,) = gaptdi.impact(scenario(QUIET), **options).rows("signals")
    assert round(row["warning_without_gaps_hours"]) == 112
    for name in ("median_warning_hours", "p05_warning_hours"):
        assert row[name] == pytest.approx(row["warning_without_gaps_hours"], abs=0.01)
    squared = squared_snr_by_minute(row["snr_without_gaps"])
    expected = hours_of_warning(squared, np.arange(len(squared)))
    assert row["median_warning_hours"] == pytest.approx(expected, abs=0.2)
    assert "warning_with_latency_alone_hours" not in row


@pytest.mark.parametrize("order", ["oldest-first", "newest-first"])
@pytest.mark.parametrize(("storage", "threshold"), [(10, 10), (2, 10), (10, 16), (2, 30)])
def test_only_data_on_the_ground_count(order, storage, threshold):
    row = signal(LINK, threshold, **{"downlink.order": order, "downlink.storage": f"{storage} d"})
    squared = squared_snr_by_minute(row["snr_without_gaps"])
    arrives, on_board = np.arange(len(squared), dtype=float), []
    for minute in range(350 * 1440 + 480, len(squared)):  # all that came earlier is down by then
        on_board.append(minute)
        arrives[minute] = np.inf
        if minute % 1440 < 480 and not 353 <= minute / 1440 < 357:
            for _ in range(min(4, len(on_board))):
                arrives[on_board.pop(-1 if order == "newest-first" else 0)] = minute
        del on_board[: max(len(on_board) - 1440 * storage, 0)]
    expected = hours_of_warning(squared, arrives, threshold**2)
    assert expected < row["warning_without_gaps_hours"]
    assert row["warning_with_latency_alone_hours"] == pytest.approx(expected, abs=0.2)
    # The edges of the recorder's gap cost a little more.
    assert row["median_warning_hours"] == pytest.approx(expected, abs=0.2 if storage > 5 else 1)


def test_data_that_arrive_after_the_merger_give_no_warning():
    row = signal(LINK, **{"windows.down.duration": "20 d"})
    assert row["median_warning_hours"] == 0 and row["p_detected"] == 1
    assert signal("", threshold=1e4)["warning_without_gaps_hours"] == 0


def test_a_log_that_starts_later_moves_neither_the_passes_nor_the_merger():
    drawn, late = scenario(QUIET + LINK + "start: 1e9 s"), 100.25 * 86400
    log = recording([(1e9 + late + 50, 1e9 + late + 60)], "263 d", t0=1e9 + late)
    options = {"merger": "4e6", "redshift": 3, "threshold": 10, "merger_at": MERGES - late}
    (row,) = gaptdi.impact([drawn, log], **options).rows("signals")
    assert row["median_warning_hours"] == pytest.approx(
        signal(LINK)["median_warning_hours"], abs=0.2
    )


def test_the_edges_of_short_gaps_shorten_the_warning():
    """Each minute keeps what a tone of its frequency keeps beside a gap of 2 min in each 2 h."""
    row = signal("planned: {blip: {every: 2 h, duration: 2 min, jitter: 0}}")
    squared = squared_snr_by_minute(row["snr_without_gaps"])
    f = np.geomspace(1e-5, 0.02, 40_000)
    arrival = np.gradient(dense.binary(f, 4e6, 1)[1], f) / (2 * np.pi)
    minutes = np.arange(len(squared))
    frequency = np.interp(60 * minutes - MERGES, np.maximum.accumulate(arrival), f)
    samples, gaps = 72_000, [(start, start + 120) for start in range(0, 360_000, 7200)]
    tones = np.array([8, 14, 20, 26, 32, 38, 50]) / 360_000
    lost = [dense.tone_seconds_lost(tone, gaps, samples=samples, dt=5) / 360_000 for tone in tones]
    expected = hours_of_warning(squared * (1 - np.interp(frequency, tones, lost)), minutes)
    assert row["median_warning_hours"] == pytest.approx(expected, rel=0.02)
    assert expected < 0.95 * hours_of_warning(squared * (1 - 1 / 60), minutes)
    detected_hours = 24 * row["median_days_to_detection"]
    assert MERGES / HOUR - detected_hours == pytest.approx(expected, rel=0.02)


def test_the_warning_when_edges_take_most_of_the_inspiral():
    """Against the loss of the gaps so far, which is found at every eighth gap."""
    starts = np.arange(600, 29 * 24 * HOUR, 1200.0)
    source = recording([(start, start + 90) for start in starts], "30 d")
    options = {"merger": "1e6", "redshift": 3, "merger_at": "29 d", "variable": "telemetry"}
    row = gaptdi.impact(source, **options).rows("signals")[0]
    merger, starts = Merger(binary(1e6), STANDARD), starts - 29 * 24 * HOUR
    counts, kept = np.arange(1400, 1800, 8), []
    for count in counts:
        gaps = GapTimes(starts[:count], starts[:count] + 90, np.zeros(count, int), 1)
        kept.append(np.ptp(merger.gathered(starts[[0, count]])) - merger.lost(gaps)[0])
    expected = -np.interp((7 / row["snr_without_gaps"]) ** 2, kept, starts[counts]) / HOUR
    assert expected < row["warning_without_gaps_hours"] / 2
    assert row["median_warning_hours"] == pytest.approx(expected, rel=0.03)


def test_a_merger_that_is_fainter_than_the_listed_binaries_still_shows_its_warning():
    plan = gaptdi.load_scenario("planned", realizations=2)
    titles = "name,frequency_hz,mass1_msun,mass2_msun,distance_pc,"
    titles += "ecliptic_latitude_deg,ecliptic_longitude_deg,inclination_deg\n"
    rows = "".join(f"b{n},0.006,0.5,0.3,5000,-5,{10 * n},38\n" for n in range(25))
    result = gaptdi.impact(
        plan, catalogue=write("many.csv", titles + rows), merger=2e3, redshift=20
    )
    detections, warnings = science_views(result)
    assert {row["kind"] for row in detections.rows} == {"binary"}
    assert [row["kind"] for row in warnings.rows] == ["merger"]


def test_errors_of_one_merger_and_many_binaries_are_called_medians():
    plan = gaptdi.load_scenario("planned", realizations=2)
    result = gaptdi.impact(plan, catalogue="verification", merger=1e6, redshift=2, errors=True)
    assert "a median over the signals" in science_views(result)[-1].caption
