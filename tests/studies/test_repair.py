"""`repair` on a plain simulation, judged with PyTDI."""

import json
from pathlib import Path

import astropy.units
import h5py
import numpy as np
import pytdi
import pytest
import xarray

import gaptdi
from gaptdi import InputError
from gaptdi.imputation import plan
from tests.helpers import write
from tests.imputation.beatnotes import (
    CHANNELS,
    LINKS,
    RATE,
    glitch_snr,
    michelsons,
    simulate,
    snr_squared,
    spectral_excess,
    with_gaps,
    write_instrument,
)

ALL = CHANNELS


@pytest.fixture(scope="module")
def data():
    return simulate()


def change(repaired, clean):
    difference = {name: repaired.measurements[name] - clean.measurements[name] for name in CHANNELS}
    return michelsons(pytdi.Data(difference, clean.delays, RATE))


def cautions(caplog):
    return [record.message for record in caplog.records if record.levelname == "WARNING"]


def test_the_fill_is_at_the_noise_and_an_interpolation_is_not(data):
    gappy = with_gaps(data, [(ALL, 4500, 1)])
    repaired = gaptdi.repair(gappy)
    assert isinstance(repaired, pytdi.Data) and np.isnan(gappy.measurements["sci_12"][4500])
    assert glitch_snr(change(repaired, data)) < 10
    assert spectral_excess(*(michelsons(each)[:, 3500:5900] for each in (repaired, data))) < 1.1
    for name in CHANNELS:
        assert np.flatnonzero(repaired.measurements[name] != data.measurements[name]) == [4500]
        gappy.measurements[name][4500] = data.measurements[name][[4499, 4501]].mean()
    assert glitch_snr(change(gappy, data)) > 1e5


@pytest.mark.parametrize(
    "gaps",
    [
        [(ALL, 4000, 8)],
        [(["tmi_31"], 4000, 200)],
        [(ALL, 4000, 1), (["sci_12", "ref_21"], 4003, 20), (ALL, 4300, 2), (ALL, 4700, 1)],
    ],
    ids=["two seconds", "one channel", "close together"],
)
def test_gaps_of_several_kinds(data, gaps):
    assert glitch_snr(change(gaptdi.repair(with_gaps(data, gaps)), data)) < 10


@pytest.mark.parametrize(
    "levels", [{"readout": 8.0}, {"test_mass": 10.0}, {"readout": 0.2}], ids=str
)
def test_the_noise_is_taken_from_the_data(levels, caplog):
    other = simulate(seed=1, **levels)
    repaired = gaptdi.repair(with_gaps(other, [(ALL, 4500, 2)]))
    assert glitch_snr(change(repaired, other), **levels) < 10 and not cautions(caplog)


def test_a_dictionary_of_totals_with_light_times_as_an_option(data):
    """Total frequencies beat at megahertz, and drift."""
    time, delays = np.arange(9000) / RATE, {link: data.delays[f"d_{link}"] for link in LINKS}
    offsets = {name: 1e6 * (5 + number) + 1e-3 * time for number, name in enumerate(CHANNELS)}
    gappy = with_gaps(data, [(ALL, 4500, 2)]).measurements
    totals = {name: gappy[name] + offsets[name] for name in CHANNELS} | {"note": "kept"}
    repaired = gaptdi.repair(totals, light_times=delays)
    assert type(repaired) is dict and repaired["note"] == "kept"
    fluctuations = {name: repaired[name] - offsets[name] for name in CHANNELS}
    assert glitch_snr(change(pytdi.Data(fluctuations, data.delays, RATE), data)) < 10


@pytest.mark.parametrize(
    ("spoilt", "reason"),
    [(4502, "above the noise"), (4499, "above the noise"), (6000, "glitch")],
)
def test_a_glitch_is_never_passed_off_as_data(data, spoilt, reason, caplog):
    gappy = with_gaps(data, [(["sci_12"], 4500, 1)])
    gappy.measurements["sci_23"][spoilt] += 0.01
    assert np.isnan(gaptdi.repair(gappy).measurements["sci_12"][4500])
    assert reason in cautions(caplog)[0]


def test_beatnotes_in_another_unit_and_gaps_in_sidebands_are_pointed_out(data, caplog):
    channels = {name: data.measurements[name].copy() for name in CHANNELS}
    channels["sci_12"][4500] = np.nan
    gaptdi.repair(channels | data.delays | {"sci_sb_12": channels["sci_12"]})
    assert "sci_sb_12" in caplog.text and "fractional" not in caplog.text
    gaptdi.repair({name: values / 2.816e14 for name, values in channels.items()} | data.delays)
    assert "size of fractional frequencies" in caplog.text
    with pytest.raises(InputError, match="has a unit"):
        gaptdi.repair({name: values * astropy.units.Hz for name, values in channels.items()})


def test_wrong_light_times_leave_the_gap(data, caplog):
    repaired = gaptdi.repair(with_gaps(data, [(ALL, 4500, 1)]).measurements)
    assert np.isnan(repaired["sci_12"][4500])
    assert "times LISA's noise" in cautions(caplog)[0] and "light times" in cautions(caplog)[1]


def test_noise_that_tdi_should_have_removed_gets_a_caution(caplog):
    gaptdi.repair(with_gaps(simulate(readout=100.0), [(ALL, 4500, 1)]))
    (caution,) = cautions(caplog)
    assert "uncorrected clocks" in caution


def test_a_red_excess_like_that_of_clocks_gets_a_caution(data, caplog):
    """White noise in frequency, which passes the readout's below 50 mHz."""
    gappy, rng = with_gaps(data, [(ALL, 4500, 1)]), np.random.default_rng(2)
    for link in LINKS:
        gappy.measurements[f"sci_{link}"] += rng.normal(0, 5e-6, 9000)
    gaptdi.repair(gappy)
    assert "uncorrected clocks" in cautions(caplog)[0]


@pytest.mark.parametrize("version", [1, 2])
def test_the_command_fills_a_copy_and_says_why_a_gap_stays(data, run, version):
    gaps = [(ALL, 200, 1), (["sci_12", "tmi_12"], 3000, 4), (["ref_23"], 6000, 500), (ALL, 6600, 1)]
    before = Path(write_instrument("gappy.h5", with_gaps(data, gaps), version)).read_bytes()
    outcome = run("repair gappy.h5 --out copy.h5 --jobs 1 --plot x2.svg")
    table = outcome.table
    assert table.columns[:5].tolist() == ["start_s", "end_s", "channels", "repaired", "residual"]
    assert table.iloc[1, :4].tolist() == [1750, 1751, "sci_12+tmi_12", True]
    assert table.repaired.tolist() == [False, True, False, False] and 0.8 < table.residual[1] < 1.2
    assert table.reason[[0, 2, 3]].tolist() == [
        plan.NEAR_AN_END,
        plan.TOO_LONG,
        plan.NEAR_A_LONG_GAP,
    ]
    assert all(reason in outcome.stderr for reason in table.reason.dropna())
    assert Path("gappy.h5").read_bytes() == before and "interpolated" in Path("x2.svg").read_text()
    with h5py.File("copy.h5") as file:
        filled = json.loads(file.attrs["gaptdi_repaired"])["filled"]
        assert filled == {"sci_12": [[3000, 3004]], "tmi_12": [[3000, 3004]]}
        totals = file["sci_carriers" if version == 2 else "isi_carriers"]["12"][2990:3010]
        path = "debug/sci_carrier_fluctuations" if version == 2 else "isi_carrier_fluctuations"
        offsets = totals - file[path]["12"][2990:3010]
    np.testing.assert_allclose(offsets, 9e6 + 0.1 * np.arange(2990, 3010) / RATE, rtol=0, atol=1e-7)
    assert list(gaptdi.read_gaps("copy.h5").gaps) == [(200, 201), (6000, 6500), (6600, 6601)]


def test_a_longer_gap_is_filled_on_request(data):
    write_instrument("gappy.h5", with_gaps(data, [(["ref_23"], 4000, 500)]))
    assert gaptdi.repair("gappy.h5", out="copy.h5", up_to="125 s").summary.repaired.tolist() == [
        True
    ]
    assert not gaptdi.repair("gappy.h5", out="copy.h5").summary.repaired.any()


def test_stretches_that_are_worked_on_apart_give_a_whole(data, monkeypatch):
    monkeypatch.setattr(plan, "_TASK_SAMPLES", 500)
    gappy = with_gaps(data, [(ALL, 3000, 1), (ALL, 3800, 1), (["sci_31"], 4400, 8)])
    repaired = gaptdi.repair(gappy, jobs=2)
    assert glitch_snr(change(repaired, data)) < 10


def test_a_record_of_a_few_minutes_is_enough():
    short = simulate(2000, seed=3)
    gappy = with_gaps(short, [(["sci_12"], 600, 1), (["tmi_31"], 1200, 30)])
    assert glitch_snr(change(gaptdi.repair(gappy), short)) < 10


def test_gaps_with_no_clean_data_between_them_stay(data, caplog):
    gaps = [(["sci_12"], start, 1) for start in range(500, 8900, 400)]
    assert np.isnan(gaptdi.repair(with_gaps(data, gaps)).measurements["sci_12"]).sum() == len(gaps)
    assert "too little clean data" in cautions(caplog)[0]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("gappy.h5 --out gappy.h5", "the file being read"),
        ("gappy.h5 --out mine.h5", "is not replaced"),
        ("mine.h5 --out copy.h5", "no file of lisainstrument"),
        ("absent.h5 --out copy.h5", "absent.h5"),
        ("gappy.h5 --out copy.h5 --up-to 1h", "the limit is"),
        ("gappy.h5 --out copy.h5 --up-to 5", "no unit"),
    ],
)
def test_bad_input_is_refused_and_nothing_is_written(data, run, arguments, words):
    write_instrument("gappy.h5", data)
    write("mine.h5", "my own")
    assert words in run(f"repair {arguments}", status=2).stderr
    assert sorted(path.name for path in Path().iterdir()) == ["gappy.h5", "mine.h5"]


def test_data_in_memory_must_be_whole_and_in_double_precision(data):
    with pytest.raises(InputError, match="lack tmi_21"):
        gaptdi.repair({name: data.measurements[name] for name in CHANNELS[:-1]})
    with pytest.raises(InputError, match="float32"):
        gaptdi.repair({name: data.measurements[name].astype(np.float32) for name in CHANNELS})


def test_two_light_times_for_one_link_get_a_caution(data, caplog):
    beatnotes = {name: data.measurements[name] for name in CHANNELS}
    delays = {f"d_{name[-2:]}": 8.3 for name in CHANNELS}
    gaptdi.repair({**beatnotes, **delays, "mpr_12": 9.3})
    assert "d_12 and mpr_12 differ" in caplog.text


@pytest.mark.parametrize("kind", ["h5py", "xarray"])
def test_series_of_other_libraries_are_filled_and_not_changed(data, kind):
    gappy = with_gaps(data, [(ALL, 4500, 2)]).measurements
    with h5py.File("beatnotes.h5", "w") as file:
        file.update({name: gappy[name] for name in CHANNELS})
        series = {n: file[n] if kind == "h5py" else xarray.DataArray(gappy[n]) for n in CHANNELS}
        repaired = gaptdi.repair(series | data.delays)
        assert np.isfinite(repaired["sci_12"]).all() and np.isnan(series["sci_12"][4500])


def test_a_sample_rate_is_refused_beside_data_that_state_theirs(data):
    with pytest.raises(InputError, match="states its sample rate"):
        gaptdi.repair(data, sample_rate="2 Hz")


@pytest.mark.parametrize(("hertz", "length"), [(3e-3, 1), (1e-2, 8)])
def test_impact_charges_what_an_injected_tone_loses(hertz, length):
    """The tone is circularly polarised and comes from above, so it turns from arm to arm."""
    clean = simulate(14_000)
    time, fade = np.arange(14_000) / RATE, np.sin(np.linspace(0, np.pi, 14_000)) ** 2
    tone = {name: np.zeros(14_000) for name in CHANNELS}
    for link in LINKS:
        turn = 2 * np.pi / 3 * (6 - int(link[0]) - int(link[1]))
        tone[f"sci_{link}"] = 3e-8 * fade * np.cos(2 * np.pi * hertz * time + turn)
    loud = {name: clean.measurements[name] + tone[name] for name in CHANNELS}
    with_tone, without = (
        gaptdi.repair(with_gaps(each, [(ALL, 6850, length)]))
        for each in (pytdi.Data(loud, clean.delays, RATE), clean)
    )
    whole = snr_squared(michelsons(pytdi.Data(tone, clean.delays, RATE)))
    lost = (1 - snr_squared(change(with_tone, without)) / whole) * (fade**2).sum() / RATE

    gaps = gaptdi.read_gaps([(5000, 5000 + length / RATE)], duration="1 d")
    result = gaptdi.impact(gaps, tone=hertz, fill_below="1 min")
    charged = 86400 * (1 - (result.summary.median_snr_kept_pct[0] / 100) ** 2)
    assert charged == pytest.approx(lost, rel=0.25)
    assert "caution" not in [note.level for note in result.notes]


def test_a_repaired_gap_is_charged_by_its_channels_and_not_inside_a_longer_gap():
    def seconds_lost(*rows):
        text = "start_s,duration_s,channel\n" + "".join(f"{row}\n" for row in rows)
        gaps = gaptdi.read_gaps(write("gaps.csv", text), duration="1 d")
        kept = gaptdi.impact(gaps, tone="3 mHz", fill_below="1 min").summary.median_snr_kept_pct[0]
        return 86400 * (1 - (kept / 100) ** 2)

    one, two = seconds_lost("5000,1,sci_23"), seconds_lost("5000,1,sci_23", "5000,1,tmi_31")
    assert 0 < one < two < seconds_lost("5000,1,") < seconds_lost("5000,10,")
    assert seconds_lost("5000,1,sci_23", "9000,1,sci_12") == pytest.approx(2 * one)
    assert seconds_lost("4000,3600,sci_12", "5000,1,tmi_31") == seconds_lost("4000,3600,sci_12")


@pytest.mark.parametrize("rate", ["0.5Hz", "0.2Hz", "0.1Hz"])
def test_slowly_sampled_data_are_filled_at_the_level_of_their_noise(rate):
    rng = np.random.default_rng(0)
    noise = {name: np.diff(rng.normal(0, 1e-5, 6000)) for name in CHANNELS}
    truth, noise["sci_12"][3000] = noise["sci_12"][3000], np.nan
    filled = gaptdi.repair(noise, sample_rate=rate)["sci_12"][3000]
    assert filled == pytest.approx(truth, abs=3e-5)
