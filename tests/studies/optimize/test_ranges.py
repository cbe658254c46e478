"""The ranges that `optimize` takes."""

import pytest

import gaptdi
from gaptdi import InputError
from tests.helpers import SMALL, scenario


def test_the_present_value_is_given_in_the_terms_of_the_range(caplog):
    text = (
        SMALL + "  law: {every: 1 d, duration: {uniform: {min: 1 s, max: 2 s}}}\nstart: 2035-01-01"
    )
    vary = {
        "planned.long.rate_per_year": (100, 500),
        "planned.short.duration": "1 min..1 h",
        "planned.short.first_at": "2035-01-01..2035-01-02",
        "unplanned.law.duration.uniform.min": "0s..3s",
    }
    before = gaptdi.optimize(scenario(text), vary, trials=15).rows()[0]
    assert before["planned.long.rate_per_year"] == pytest.approx(365.2422 * 24 / 20)
    assert before["planned.short.duration"].startswith("1.66666")
    assert before["planned.short.first_at"] is None
    assert "refused at" in caplog.text and "min above its max" in caplog.text


@pytest.mark.parametrize(
    ("vary", "options", "words"),
    [
        ("planned.long.every=1d", {}, "LOW..HIGH"),
        ("planned.long.every=2d..1d", {}, "does not rise"),
        ("planned.long.every=1..2d", {}, "no unit"),
        ("planned.long.every=1..2", {}, "no unit"),
        ("planned.lung.every=1d..2d", {}, "Did you mean long"),
        ("planned.long.evry=1d..2d", {}, "Did you mean every"),
        ("unplanned.safe.spares=0.5..2", {}, "whole numbers"),
        ("seed=1..9", {}, "no part of a schedule"),
        ("order=1..9", {}, "Use sweep"),
        (["planned.long.every=1d..2d"] * 2, {}, "twice"),
        (["planned.long.every=1d..2d", "planned.long.rate_per_year=1..9"], {}, "takes the place"),
        ("planned.long.every=1d..2d", {"order": [3, 5]}, "one TDI setting"),
        ("planned.long.every=1d..2d", {"trials": 10**6}, "the limit is"),
    ],
)
def test_bad_input_is_named(vary, options, words):
    with pytest.raises(InputError, match=words):
        gaptdi.optimize(scenario(SMALL), vary, **options)
