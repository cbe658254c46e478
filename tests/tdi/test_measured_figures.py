"""Figures measured by pushing NaNs through PyTDI 2.2.1, and those of the paper's formula."""

import pytest

import gaptdi
from gaptdi import InputError
from gaptdi.core.channels import LINKS
from tests.helpers import recording


def last(*gap, **options):
    return gaptdi.widen(*gap, **options).summary.iloc[-1]


@pytest.mark.parametrize(
    ("order", "gap", "exact", "formula"),
    [
        (45, 1, (191, 347), None),
        (45, 10, (200, 356), None),
        (45, 11, (201, 357), None),
        (31, 999, (180, 329), None),
        (21, 999, (165, 309), None),
        (21, 1, (142, 286), (143, 287)),
        (5, 1, (44, 108), (42, 90)),
        (5, 10, (80, 180), (105, 225)),
        (67, 999, (234, 401), None),
        (101, 999, (319, 503), None),
        (301, 999, (903, 1204), None),
    ],
)
def test_extra_samples(run, order, gap, exact, formula):
    for method, expected in (("exact", exact), ("closed-form", formula or exact)):
        table = run(f"widen --gap {gap / 4}s --order {order} --method {method}").table
        assert tuple(table.set_index("stage").extra_samples[["X1", "X2"]]) == expected


@pytest.mark.parametrize(
    ("evaluation", "seconds"),
    [
        ("factorized", [50.25, 89.25, 36.25, 67.00]),
        ("factorized-raw", [44.50, 83.50, 30.75, 61.50]),
        ("expanded", [44.75, 78.00, 36.25, 61.25, 25.25, 33.75]),
        ("expanded-raw", [39.00, 72.25, 30.75, 55.75, 19.50, 28.00]),
    ],
)
def test_evaluations(evaluation, seconds):
    variables = "X1,X2,alpha1,alpha2,zeta1,zeta21"
    result = gaptdi.augment(
        recording([(500, 900)], 2000), variable=variables, evaluation=evaluation
    )
    assert (result.summary.median_data_lost_days * 86400).tolist() == pytest.approx(seconds)


@pytest.mark.parametrize(
    ("options", "gaps"),
    [
        ({"variable": "eta_12"}, "[2000,2001) [2011,2057)"),
        ({}, "[2000,2001) [2011,2358)"),
        ({"channel": "sci_12"}, "[2000,2001) [2044,2090) [2111,2246)"),
        ({"channel": "sci_12", "variable": "Y2"}, "[2011,2302)"),
        ({"channel": "sci_12", "variable": "Z2"}, ""),
        ({"channel": "tmi_12"}, "[2000,2001) [2022,2358)"),
        ({"channel": "ref_13"}, "[2022,2358)"),
        ({"channel": "ref_13", "variable": "Y2"}, ""),
        ({"channel": "ref_13", "variable": "Z2"}, "[2011,2302)"),
        ({"group_delay": "2.15s"}, "[1969,2372)"),
        ({"channel": "sci_sb_12"}, ""),
        (
            {"channel": "sci_sb_12", "clock_correction": True},
            "[2000,2001) [2044,2090) [2111,2157) [2178,2224)",
        ),
        ({"channel": "mpr_12"}, "[1999,2002) [2043,2091) [2110,2247)"),
    ],
)
def test_one_sample_missing_at_2000(options, gaps):
    assert last(**options).exact_gaps == gaps


def test_the_short_kernel_and_the_bound():
    assert last("1 min", kernel="staab").extra_samples == 309
    assert last("1 min").tdi_infinity_extra_samples == 112
    assert gaptdi.widen("0.25 s").summary.tdi_infinity_extra_samples.isna().all()


def test_filling_goes_by_each_channels_own_merged_gaps():
    rows = [(100, 100.5, ""), (200, 201, ""), (300, 300.5, "sci_12"), (300.5, 301, "mosa_12")]
    source = recording(rows, 1000, "start_s,end_s,channel")
    kept = recording([(200, 201, ""), (300, 301, "sci_12")], 1000, "start_s,end_s,channel")
    assert gaptdi.mask(source, fill_below="1s").gaps == gaptdi.mask(kept).gaps
    assert gaptdi.augment(source, fill_below="1s").summary.median_filled_gaps[0] == 2


def test_one_lost_arm_leaves_one_michelson_variable():
    source = recording([(0, 1000, "sci_23")], 1000, "start_s,end_s,channel")
    row = gaptdi.augment(source, variable="Y2").summary.iloc[0]
    assert (row.median_all_michelson_duty_cycle_pct, row.median_any_michelson_duty_cycle_pct) == (
        0,
        100,
    )


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"order": 44}, "odd"),
        ({"order": "-3"}, "odd"),
        ({"variable": "X3"}, "Did you mean X"),
        ({"variable": "1123"}, "not a beam"),
        ({"variable": "12 -21"}, "cancel"),
        ({"channel": "sci_14"}, "Did you mean sci_"),
        ({"variable": "zeta1", "evaluation": "factorized"}, "no factorized form"),
        ({"light_times": "12=8s"}, "lacks 23"),
        ({"arm_length": "2.5"}, "unit"),
        ({"arm_length": "3e9", "light_times": dict.fromkeys(LINKS, 8)}, "Keep one"),
        ({"method": "closed-form", "orbits": "keplerian"}, "moving arms"),
        ({"method": "closed-form", "channel": "sci_12"}, "differ between channels"),
        ({"method": "closed-form", "variable": "alpha1"}, "alpha1"),
        ({"method": "closed-form", "evaluation": "expanded"}, "expanded"),
        ({"method": "closed-form", "group_delay": "1s"}, "group-delay"),
    ],
)
def test_refusals(options, words):
    with pytest.raises(InputError, match=words):
        gaptdi.widen(**options)


@pytest.mark.parametrize(
    ("options", "code"),
    [
        ({"variable": "121"}, "path-leaves-laser-noise"),
        ({"variable": "X2,zeta1", "evaluation": "factorized"}, "evaluation-left-out"),
        ({"light_times": dict.fromkeys(LINKS, 8) | {"12": 20}}, "light-times-unequal"),
    ],
)
def test_a_doubtful_option_gives_one_caution_that_stays_with_the_result(caplog, options, code):
    (note,) = gaptdi.widen("1 min", **options).notes
    assert (note.level, note.code, caplog.messages) == ("caution", code, [note.text])
