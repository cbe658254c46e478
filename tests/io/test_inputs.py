"""Several sources at once, several series, and gaps that a program holds."""

from datetime import datetime
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import gaptdi
from gaptdi import Gaps, InputError
from tests.helpers import SMALL, write
from tests.io import files

TELEMETRY = {"variable": "telemetry"}
GLITCHES = "start_s,end_s\n1000,1001\n50000,53000\n"
KNOWN = "  glitch: {at: [1000 s], duration: 1 s}\n  burst: {at: [50000 s], duration: 3000 s}\n"


@pytest.mark.parametrize(
    ("study", "column"),
    [
        ("augment", "median_data_lost_days"),
        ("segments", "median_duty_cycle_pct"),
        ("report", "median_data_lost_days"),
        ("sweep --vary planned.long.duration=1h,2h", "median_data_lost_days"),
    ],
)
@pytest.mark.usefixtures("blank_figures")
def test_a_scenario_and_a_list_are_the_scenario_with_those_gaps_in_it(run, study, column):
    write("small.yaml", SMALL)
    write("both.yaml", SMALL.replace("\nunplanned:", f"\n{KNOWN}unplanned:"))
    united = run(f"{study} small.yaml {write('glitches.csv', GLITCHES)} --jobs 1").table
    single = run(f"{study.replace('report', 'augment')} both.yaml --jobs 1").table
    of_all = [table.query("gap_type == 'all'")[column].tolist() for table in (united, single)]
    assert of_all[0] == of_all[1] and "recorded" in set(united.gap_type)


def test_budget_counts_the_gaps_of_a_list(run):
    write("small.yaml", SMALL)
    write("both.yaml", SMALL.replace("\nunplanned:", f"\n{KNOWN}unplanned:"))
    write("glitches.csv", GLITCHES)
    line = "budget --vary unplanned.safe.duration --confidence 50% --jobs 1"
    sources = ("small.yaml glitches.csv", "both.yaml", "small.yaml")
    united, single, alone = (run(f"{line} {each}").table.limit[0] for each in sources)
    assert united == single < alone


def test_causes_tells_the_sources_apart(run):
    write("a.csv", "start_s,end_s\n100,200\n")
    write("b.csv", "start_s,end_s\n1000,1050\n")
    table = run("causes a.csv b.csv --duration 1h --variable telemetry").table
    assert dict(zip(table.source, table.mean_days_regained * 86400, strict=True)) == pytest.approx(
        {"a.csv": 100, "b.csv": 50}
    )


def test_sources_meet_on_one_scale_of_time():
    gaptdi.apply([(10, 20)], files.instrument(), "copy.h5")  # at 85 s, as it starts at 75 s
    coarse = gaptdi.read_gaps([(200, 210)], t0=0, duration="1 h", sample_rate="0.2 Hz")
    sources = ["copy.h5", coarse, [(300, 301)]]
    for order in (sources, sources[::-1]):
        mask = gaptdi.mask(order, **TELEMETRY)
        assert (mask.record.t0, mask.record.samples, mask.record.fs) == (75, 2000, 4)
        assert list(mask.gaps) == [(40, 80), (500, 540), (1200, 1204)]
    with pytest.raises(InputError, match="no time in common"):
        gaptdi.mask(["copy.h5", gaptdi.read_gaps([], t0=1e6, duration=10)])


def test_dates_keep_their_distances():
    def day(number):
        gap = (datetime(2035, 1, 2, number), datetime(2035, 1, 2, number, 1))
        return gaptdi.read_gaps([gap], t0=f"2035-01-0{number}", duration="3 d", sample_rate=1)

    mask = gaptdi.mask([day(1), day(2)], **TELEMETRY)
    assert list(mask.gaps) == [(3600, 3660), (7200, 7260)] and mask.record.duration == 2 * 86400


def test_lists_goes_to_the_file_that_needs_it(run):
    write("good.txt", "0 50\n60 100\n")
    write("bad.csv", "start_s,end_s\n10,20\n")
    run("export good.txt bad.csv --lists valid --duration 100s --variable telemetry --out a.csv")
    assert list(gaptdi.read_gaps("a.csv").gaps) == [(40, 80), (200, 240)]


def test_sources_of_different_stages(run):
    gaptdi.export([(100, 110)], "x2.csv", duration=1000)
    write("glitch.csv", "start_s,end_s\n500,501\n")
    expected = gaptdi.mask([(100, 110), (500, 501)], duration=1000).gaps
    assert gaptdi.mask(["x2.csv", "glitch.csv"]).gaps == expected
    assert "gaptdi export" in run("segments x2.csv glitch.csv", status=2).stderr


def test_twin_scenarios_are_warned_of(run):
    assert (
        "same random numbers"
        in run(f"export {write('a.yaml', SMALL)} {write('b.yaml', SMALL)}").stderr
    )


@pytest.mark.parametrize("format", ["hdf5", "npy", "gwpy", "csv", "segwizard"])
def test_several_series_in_one_file(format):
    source = gaptdi.read_gaps({"tmi_23": [(100, 110)], "sci_31": [(500, 501)]}, duration=1000)
    each = {name: gaptdi.mask(source, variable=name) for name in ("X2", "Y2", "tmi_23")}
    assert each["tmi_23"].gaps == Gaps([400], [440]) and each["X2"].gaps != each["Y2"].gaps
    summary = gaptdi.export(source, "out", format=format, variable=list(each))
    if format == "segwizard":
        assert gaptdi.read_gaps("out").gaps == Gaps.union(mask.gaps for mask in each.values())
        return
    assert summary.missing_samples.tolist() == [mask.gaps.samples for mask in each.values()]
    for name, mask in each.items():
        if format == "csv":
            rows = pd.read_csv("out", comment="#").query("variable == @name")
            assert Gaps(rows.start_sample, rows.end_sample) == mask.gaps
        back = gaptdi.read_gaps("out", dataset=name)
        assert (back.gaps, back.stage, back.variable) == (mask.gaps, mask.stage, name)
        assert gaptdi.mask("out", variable=name).gaps == mask.gaps
    if format == "gwpy":
        assert gaptdi.read_gaps("out", dataset="L0:GAP_Y2:1").gaps == each["Y2"].gaps
    assert np.array_equal(gaptdi.mask("out"), list(each.values()))
    if format == "npy":
        assert np.array_equal(np.load("out"), list(each.values()))


@pytest.mark.parametrize(
    ("old", "new"), [(",Y2\n", ",\n"), (",Y2\n", ",Z2\n"), (",variable", ",x")]
)
def test_a_row_of_no_stated_series_is_refused(old, new):
    gaptdi.export([(100, 110)], "a.csv", duration=1000, variable="X2,Y2")
    write("a.csv", Path("a.csv").read_text().replace(old, new))
    with pytest.raises(InputError, match=r"line \d+: its variable is"):
        gaptdi.read_gaps("a.csv")


def test_several_series_without_a_gap():
    gaptdi.export({"tmi_12": [(1, 2)]}, "a.csv", duration=1000, variable="Y2,Z2", start=500)
    assert np.asarray(gaptdi.mask("a.csv")).all(axis=1).tolist() == [True, True]


def test_several_series_stay_apart_when_their_mask_is_a_source(caplog):
    source = gaptdi.read_gaps({"tmi_23": [(100, 110)], "tmi_12": [(500, 501)]}, duration=1000)
    masks = gaptdi.mask(source, variable="X2,Y2,Z2")
    assert len({mask.gaps for mask in masks.values()}) == 3
    assert np.array_equal(np.isfinite(gaptdi.apply(masks, to=np.ones((3, 4000)))), masks)
    with_more = gaptdi.mask([masks, [(800, 801)]], variable="Z2,X2")
    for name, mask in with_more.items():
        assert mask.gaps == gaptdi.mask([source, [(800, 801)]], variable=name).gaps
    assert not caplog.records
    with pytest.raises(InputError, match="X2, Y2, Z2, and none of A2"):
        gaptdi.mask(masks, variable="A2")
    gaptdi.mask(masks["Y2"], variable="X2")
    assert "is the mask of Y2, and is taken for that of X2" in caplog.text
    gaptdi.segments(masks)
    assert "a gap if any of them misses it" in caplog.text


@pytest.mark.parametrize("out", ["a.npy", "a.h5", "a.csv"])
def test_the_masks_of_several_channels_go_through_tdi_each_in_its_channel(out):
    source = gaptdi.read_gaps({"tmi_23": [(100, 110)], "mosa_13": [(500, 501)]}, duration=1000)
    gaptdi.export(source, out, variable="tmi_23,mosa_13")
    assert np.array_equal(*(gaptdi.mask(each, variable="X2,Y2,Z2") for each in (out, source)))


@pytest.mark.parametrize("saved", ["y.csv", "y.h5", None])
def test_a_list_joins_a_mask_in_its_variable_and_is_warned_of_its_order(saved, caplog):
    first, second = {"sci_31": [(100, 110)]}, {"tmi_23": [(500, 501)]}
    held = gaptdi.mask(first, duration=1000, variable="Y2", order=61)
    if saved:
        gaptdi.export(first, saved, duration=1000, variable="Y2", order=61)
    expected = gaptdi.mask(first | second, duration=1000, variable="Y2", order=61)
    assert gaptdi.mask([saved or held, second], order=61).gaps == expected.gaps
    assert len(expected.gaps) > len(held.gaps) and not caplog.records
    gaptdi.mask([saved or held, second])
    assert "with --order 61, and the other gaps now do with --order 45" in caplog.text


def test_a_mask_keeps_its_shares_when_it_is_a_source(caplog):
    fine = gaptdi.mask([(100, 110)], duration=1000)
    coarse = gaptdi.mask(fine, step="50 s")
    for step, pixels in ((None, 20), ("100 s", 10)):
        summary = gaptdi.export(coarse, "a.npy", values="fraction", step=step)
        assert np.allclose(np.load("a.npy"), np.reshape(fine, (pixels, -1)).mean(axis=1))
        assert summary.mean_share_pct[0] == pytest.approx(100 * np.mean(fine))
    assert not caplog.records
    gaptdi.export(fine, "a.npy", values="fraction")
    assert "each share is 0 or 1" in caplog.text


def test_the_share_of_the_filtered_samples_in_a_pixel():
    data = np.zeros(400, [("t", float), ("X", float)])
    data["t"] = 1000 + 2.5 * np.arange(400)
    filtered = gaptdi.mask([(100, 110)], like=data, filter_taps=145)
    with pytest.raises(InputError, match="has no share"):
        filtered.array("fraction")
    expected = np.reshape(filtered, (10, 40)).mean(axis=1)
    for pixels in (
        gaptdi.mask(filtered, step=100),
        gaptdi.mask([(100, 110)], like=data, filter_taps=145, step=100),
    ):
        assert pixels.record.t0 == 1000 and np.allclose(pixels.array("fraction"), expected)


def test_the_mask_of_a_channel_stays_that_channels():
    source = gaptdi.read_gaps({"tmi_23": [(100, 110)]}, duration=1000)
    gaptdi.export(source, "a.npy", variable="tmi_23")
    for again in ("a.npy", gaptdi.mask(source, **TELEMETRY)):
        assert gaptdi.mask(again).gaps == gaptdi.mask(source).gaps


def test_a_mask_past_tdi_is_never_widened_again():
    x2 = gaptdi.mask([(100, 110)], duration=1000)
    assert gaptdi.mask(x2).gaps == x2.gaps
    assert gaptdi.segments(x2).summary.median_duty_cycle_pct[0] == 100 * np.mean(x2)
    with pytest.raises(InputError, match="already past TDI"):
        gaptdi.augment(x2 | gaptdi.mask([(1, 2)], duration=1000, **TELEMETRY))


@pytest.mark.parametrize("name", ["a.npy", "a.h5"])
def test_fractions_in_a_file(name):
    gaptdi.export([(5, 30)], name, duration=50, step=10, values="fraction", **TELEMETRY)
    values = np.load(name) if Path(name).suffix == ".npy" else files.contents(name)["mask"]
    assert values.tolist() == [0.5, 0, 0, 1, 1]
    assert gaptdi.read_gaps(name).gaps == Gaps([0], [3])


FLAGS = np.array([0, 1, 1, 0, 0, 0, 0, 0])


@pytest.mark.parametrize(
    ("held", "options"),
    [
        (np.where(FLAGS, np.nan, -3.2), {}),
        (np.where(FLAGS, np.nan, 1.0), {}),
        (np.where(FLAGS, np.nan, 2j), {}),
        (pd.Series(np.where(FLAGS, np.inf, 5)), {}),
        (np.ma.array(np.arange(8), mask=FLAGS), {}),
        (FLAGS, {"lists": "gaps"}),
        (list(FLAGS == 0), {"lists": "valid"}),
        ([(0.25, 0.75)], {"duration": 2}),
        (np.array([[10.25, 10.75]]), {"duration": 2, "t0": 10}),
        ([(0, 0.25), (0.75, 2)], {"duration": 2, "lists": "valid"}),
        ({"sci_12": np.where(FLAGS, np.nan, 1), "tmi_12": 0.0, "ref_12": np.zeros(8)}, {}),
        ({"spacecraft_1": [(0.25, 0.5)], "mosa_23": Gaps([2], [3])}, {"duration": 2}),
    ],
)
def test_what_a_program_holds(held, options):
    read = gaptdi.read_gaps(held, **options)
    assert (read.gaps, read.record.samples) == (Gaps([1], [3]), 8)
    assert gaptdi.mask(held, **options, **TELEMETRY).gaps == read.gaps


@pytest.mark.parametrize(
    ("held", "words"),
    [
        (FLAGS == 1, "--lists"),
        (FLAGS.astype(float), "--lists"),
        (np.ones((3, 8)), "shape"),
        ([(1, 2)], "duration"),
        (["a", "b", "c"], "not an array of numbers"),
        ({"sci_12": np.ones(8), "sci_21": np.ones(9)}, "one length"),
        ({"sci_14": np.ones(8)}, "matches no channel"),
        ({"sci_12": np.ones(8), "d_12": 8.3}, "link 23"),
        ({"sci_12": np.ones(8), "sci_21": [(1, 0)]}, "ends before it starts"),
        (3.5, "not an input"),
    ],
)
def test_what_is_ambiguous_is_refused(held, words):
    with pytest.raises(InputError, match=words):
        gaptdi.read_gaps(held)


def test_causes_draws_a_coupled_scenario_again_beside_a_list(run):
    write(
        "coupled.yaml",
        "mission_duration: 20 d\nrealizations: 6\nunplanned:\n  a: {every: 2 d, duration: 1 h}\n"
        "  b: {triggered_by: {source: a, probability: 1}, duration: 3 h}",
    )
    write("none.csv", "start_s,end_s\n")
    alone, united = (
        run(f"causes coupled.yaml {other} --jobs 1").table for other in ("", "none.csv")
    )
    assert united.mean_days_regained.tolist() == alone.mean_days_regained.tolist()


def test_a_scenario_with_a_start_keeps_its_times_and_dates_a_log():
    text = "start: {date: 2035-01-01, seconds: 50 s}\nmission_duration: 1 d\n"
    write("dated.yaml", text + "planned: {a: {at: 100 s, duration: 10 s}}")
    write("log.csv", "start,end\n2035-01-01T00:05:00,2035-01-01T00:05:01\n")
    mask = gaptdi.mask(["dated.yaml", "log.csv"], **TELEMETRY)
    assert (list(mask.gaps), mask.record.t0) == ([(400, 440), (1200, 1204)], 50)
    gaptdi.apply("dated.yaml", files.instrument(), "copy.h5")  # which starts at 75 s
    assert gaptdi.read_gaps("copy.h5").gaps == Gaps([300], [340])
    gaptdi.apply(["dated.yaml", "log.csv"], "data.h5", "copy.h5")
    assert list(gaptdi.read_gaps("copy.h5").gaps) == [(300, 340), (1100, 1104)]


def test_the_notes_of_an_input_reach_the_result_of_any_study(caplog):
    def codes(result):
        return [note.code for note in result.notes]

    recording = gaptdi.read_gaps(write("log.csv", "start_s,end_s\n50,\n"), duration=100)
    assert codes(gaptdi.augment(recording)).count("log-row-has-no-end") == 1
    assert "log-row-has-no-end" in codes(gaptdi.segments([recording, [(1, 2)]]))

    text = "mission_duration: 1 d\nrealizations: 2\nunplanned: {known: {file: log.csv}}\n"
    result = gaptdi.simulate(write("known.yaml", text))
    folder = result.save()
    caplog.clear()
    for source in (result, folder):
        assert "log-row-has-no-end" in codes(gaptdi.augment(source))
    assert caplog.text.count("has no end") == 1


@pytest.mark.parametrize("units", ["", "units: 2, needs: 1, "])
def test_a_list_joins_a_source_of_which_only_one_mode_is_permanent(units):
    modes = "{reset: {mtbf: 1 yr, mttr: 6 h}, dead: {mtbf: 5 yr, duration: permanent}}"
    path = write("box.yaml", f"realizations: 30\nunplanned: {{box: {{{units}modes: {modes}}}}}")
    no_gaps = gaptdi.read_gaps(Gaps([], []), duration="4 yr")
    alone, united = (
        gaptdi.augment(inputs).table("reliability").p_no_permanent_loss.tolist()
        for inputs in (path, [path, no_gaps])
    )
    assert alone == united and 0 < alone[-1] < 1
