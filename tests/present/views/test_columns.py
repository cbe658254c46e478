"""How a terminal's cells are formatted, and that every study's tables fit on one."""

import pkgutil

import pytest

from gaptdi import Estimate
from gaptdi.cli import console
from gaptdi.cli.flow import StudyCommand
from gaptdi.present.plotting import FIGURES
from gaptdi.present.views import views_of
from gaptdi.present.views.columns import View, estimate_column, number_column, text_column
from tests.released import make_tables


@pytest.mark.parametrize(
    ("share", "low", "high", "shown"),
    [
        (0.5, 0.4, 0.6, "50.0 ±10.0"),
        (0.01, 0.002, 0.054, "1.0 (0.2-5.4)"),
        (1, 0.9, 1, "100.0 (90.0-100.0)"),
    ],
)
def test_the_interval_of_a_share_stays_within_0_and_100(share, low, high, shown):
    assert estimate_column("", "p", ".1f", 100).cell({"p": Estimate(share, low, high)}) == shown


@pytest.mark.parametrize(
    "case",
    [
        *("simulate", "augment", "segments", "causes, logs", "causes, signals", "sweep, signals"),
        *("budget, together", "compare", "optimize, risk", "sensitivity", "risk", "impact, tapers"),
        *("widen", "fit", "fit, prior"),
    ],
)
def test_each_study_has_tables_that_fit_in_80_columns_and_its_figure(case, monkeypatch, capsys):
    results = []
    monkeypatch.setattr(StudyCommand, "_show", lambda _command, result: results.append(result))
    make_tables.run_case(make_tables.CASES[case])
    monkeypatch.setenv("COLUMNS", "80")
    for result in results:
        console.draw(views_of(result.study)(result), result.conclusions)
        shown = capsys.readouterr().out
        assert max(map(len, shown.splitlines())) <= 80
        assert "──" in shown and not any(word in shown for word in ("…", "Estimate(", " nan"))
        if result.study in FIGURES:
            name = f"{FIGURES[result.study]}:{result.study}_figure"
            draw = pkgutil.resolve_name(f"gaptdi.present.figures.{name}")
            assert all(axes.has_data() for axes in draw(result).axes)


@pytest.mark.parametrize("width", [10, 20, 26, 30, 34])
def test_a_narrow_terminal_loses_no_label_and_no_digit(width, monkeypatch, capsys):
    monkeypatch.setenv("COLUMNS", str(width))
    labels = [text_column("Gaps", "gaps"), text_column("Order", "order")]
    numbers = [number_column("Mean", name, ".6f") for name in ("before", "after")]
    row = {"gaps": "all", "order": 45, "before": 84.246135, "after": 83.968024}
    console.draw([View("Duty", labels + numbers, [row])])
    assert capsys.readouterr().out.split()[-4:] == ["all", "45", "84.246135", "83.968024"]


def test_an_unbounded_interval_is_not_shown_as_exact():
    assert estimate_column("", "x", ".1f").cell({"x": Estimate(2, 1, float("inf"))}) == "2.0 ±inf"
