"""What a notebook shows: figures, and the HTML of results, scenarios and masks."""

from html.parser import HTMLParser
from pathlib import Path

import nbclient
import nbformat
import numpy as np
import pytest

import gaptdi
from tests.helpers import ROOT, SMALL, recording, scenario, write

NAME = "<script>$a$</script>"
HOSTILE = SMALL + f'  "{NAME}": {{at: 3 d, duration: 1 h}}\ndescription: "{NAME}"'


def text_of(shown):
    """The text that a browser would show. No script may be among the tags."""
    texts, tags, parser = [], [], HTMLParser()
    parser.handle_data, parser.handle_starttag = texts.append, lambda tag, _: tags.append(tag)
    parser.feed(shown._repr_html_())
    assert "script" not in tags
    return " ".join(texts)


def test_a_result_and_a_scenario_show_their_figures_and_cautions_as_text():
    plan = scenario(HOSTILE)
    result, (caution,) = gaptdi.augment(plan), plan.notes
    assert NAME in caution.text and f"Caution: {caution.text}" in text_of(plan)
    assert "{every: 3 h, duration: 100 s" in text_of(plan)
    median = f"{result.summary.median_tdi_duty_cycle_pct.iloc[-1]:.6g}"
    assert all(part in text_of(result) for part in (caution.text, result.verdict.text, median))
    costs = gaptdi.causes(plan)
    assert costs.conclusions[0] in text_of(costs) and text_of(costs).count(NAME) == 2


def test_a_mask_shows_its_gaps():
    mask = gaptdi.mask(recording([(10, 20), (50, 55)], "100 s"), variable="telemetry")
    assert "telemetry 2 15 s 10 s 85.000" in text_of(mask)
    near = gaptdi.plot(mask).axes[1]
    (bar,) = near.collections[0].get_paths()
    assert tuple(bar.get_extents().intervalx) == (10, 20)
    assert "X2 0 0 s 0 s 100.000" in text_of(gaptdi.mask(scenario("mission_duration: 1 d")))


@pytest.mark.parametrize(
    ("study", "options", "column"),
    [
        ("simulate", {}, "duty_cycle_pct"),
        ("augment", {}, "tdi_duty_cycle_pct"),
        ("augment", {"order": [301, 5]}, "tdi_duty_cycle_pct"),
    ],
)
def test_the_histogram_is_of_all_gaps(study, options, column):
    result = getattr(gaptdi, study)(scenario(SMALL), **options)
    counts, edges, _ = gaptdi.plot(result).axes[0].patches[0].get_data()
    missions = result.realizations.query("gap_type == 'all'" + " and order == 301" * bool(options))
    assert counts.tolist() == np.histogram(missions[column], edges)[0].tolist()
    assert [path.name for path in Path().iterdir()] == ["scenario.yaml"]


def test_the_bars_are_of_the_first_setting():
    costs = gaptdi.causes(scenario(SMALL), order=[21, 45])
    hours = 24 * costs.summary.query("order == 21").mean_days_regained.sort_values(ascending=False)
    figure = gaptdi.plot(costs)
    scale = {"Hours": 1, "Seconds": 3600}[figure.axes[2].get_xlabel()]
    assert [bar.get_width() for bar in figure.axes[2].patches] == pytest.approx([*hours * scale])
    assert "order 21" in figure.get_suptitle()
    segments = gaptdi.segments(scenario(SMALL), order=[21, 45])
    shares = sum(bar.get_height() for bar in gaptdi.plot(segments).axes[0].patches)
    after_tdi = gaptdi.augment(scenario(SMALL), order=21).rows()[-1]
    assert shares == pytest.approx(after_tdi["mean_tdi_duty_cycle_pct"])


@pytest.mark.parametrize("command", ["simulate", "augment", "segments", "causes"])
@pytest.mark.usefixtures("blank_figures")
def test_the_commands_have_plot_even_with_no_gaps(run, command):
    run(f"{command} {write('a.yaml', 'realizations: 2')} --plot")
    assert Path(f"{command}.png").exists()
    if command != "simulate":
        run(f"{command} {write('a.csv', 'start_s,end_s') + ' --duration 1d'} --plot a.svg")


def test_anything_else_has_no_plot():
    with pytest.raises(gaptdi.InputError, match="Only a mask and the results"):
        gaptdi.plot(scenario(SMALL))


def test_the_example_notebook_runs_and_each_cell_shows_something():
    notebook = nbformat.read(ROOT / "docs" / "notebook.ipynb", as_version=4)
    nbclient.NotebookClient(notebook, timeout=120, kernel_name="python3").execute()
    for cell in notebook.cells:
        if cell.cell_type == "code":
            kind = "image/png" if "plot(" in cell.source else "text/html"
            assert cell.outputs[-1].data[kind], cell.source


def test_swept_values_that_differ_only_in_their_middle_have_places_of_their_own():
    plan = scenario("mission_duration: 10 d\nplanned: {p: {every: 1 d, duration: 1 h}}")
    values = [f"{{lognormal: {{median: {hours} h, sigma: 0.25}}}}" for hours in (1, 2, 3)]
    figure = gaptdi.plot(gaptdi.sweep(plan, {"planned.p.duration": values}))
    assert figure.axes[0].lines[0].get_xydata()[:, 0].tolist() == [0, 1, 2]


def test_a_figure_says_if_it_leaves_rows_out(monkeypatch, caplog):
    plans = [gaptdi.load_scenario(name, realizations=6) for name in ("planned", "baseline")]
    result = gaptdi.compare(plans)
    with caplog.at_level("INFO", "gaptdi"):
        gaptdi.plot(result)
        assert "The figure shows" not in caplog.text
        monkeypatch.setattr("gaptdi.present.figures.decisions._MOST_PLANS", 1)
        gaptdi.plot(result)
    assert "The figure shows the first 1 of 2 rows" in caplog.text


def test_very_long_swept_values_leave_room_for_the_curve():
    plan = scenario("mission_duration: 10 d\nplanned: {p: {every: 1 d, duration: 1 h}}")
    values = [{"empirical": ["1 h"] * 30 + [f"{hours} h"] + ["1 h"] * 30} for hours in (2, 3)]
    figure = gaptdi.plot(gaptdi.sweep(plan, {"planned.p.duration": values}))
    figure.draw_without_rendering()
    axes = figure.axes[0]
    assert axes.lines[0].get_xydata()[:, 0].tolist() == [0, 1]
    assert all(tick.get_window_extent().y0 >= 0 for tick in axes.get_xticklabels())
