"""A catalogue reads the same in each layout, and a bad row is named."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from gaptdi import InputError
from gaptdi.base.notes import collecting
from gaptdi.io.catalogues import read_catalogue
from gaptdi.io.tables.curves import parse_table
from tests.helpers import write

ANGLES = "ecliptic_latitude_deg,ecliptic_longitude_deg,inclination_deg"
LDC = "Frequency Amplitude EclipticLatitude EclipticLongitude Inclination InitialPhase"
ROW = (2e-3, 1e-22, -np.pi / 6, np.pi, np.pi / 3, 1.0)
LAYOUTS = {
    "ours": lambda: f"name,frequency_hz,amplitude,{ANGLES}\na,0.002,1e-22,-30,180,60",
    "typed": lambda: (
        "Frequency (mHz);Amplitude;Latitude [deg];Longitude [deg];Inclination [deg]\n"
        "2;1,0e-22;-30;180;60"
    ),
    "LDC": lambda: f"{LDC}\n{' '.join(map(str, ROW))}",
    "structured": lambda: np.array([ROW], [(title, float) for title in LDC.split()]),
    "frame": lambda: pd.DataFrame([ROW], columns=LDC.split()).assign(Name="a"),
}


def read(table, **options):
    path = write("c.csv", table) if isinstance(table, str) else table
    return read_catalogue(parse_table(path, "--catalogue"), **options)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_binary(layout):
    binaries = read(LAYOUTS[layout]()).binaries
    actual = [binaries.frequency, 1e22 * binaries.amplitude, *binaries.angles]
    assert np.ravel(actual) == pytest.approx([2e-3, 1, *ROW[2:5], 0])


def test_the_shipped_catalogue_has_hm_cancri():
    catalogue = read_catalogue(Path("verification"))
    assert (len(catalogue.names), catalogue.names[0]) == (16, "HM Cnc")
    # h = 2 (G Mc)^(5/3) (pi f)^(2/3) / (c^4 d), for 0.55 and 0.27 suns at 5 kpc.
    chirp = 1.32712e20 * (0.55 * 0.27) ** 0.6 / 0.82**0.2
    expected = 2 * chirp ** (5 / 3) * (np.pi * 6.22e-3) ** (2 / 3) / (299_792_458**4 * 1.54284e20)
    assert catalogue.binaries.amplitude[0] / expected == pytest.approx(1, rel=1e-4)


def test_binaries_and_mergers_in_one_table():
    header = "name,frequency_hz,amplitude,mass1_msun,mass2_msun,redshift,spin1,time_d"
    with collecting() as notes:
        catalogue = read(f"{header}\na,0.003,1e-22,,,,,\nb,,,1e5,3e5,1,0.5,2\n,,,1e6,1e6,3,,")
    assert catalogue.names == ["a"] and "spins-ignored" in [note.code for note in notes]
    first, second = catalogue.mergers
    assert (first.shape.mass, first.shape.mass_ratio, first.shape.spins) == (8e5, 3, (0, 0.5))
    assert (first.time, second.time, second.name) == (172_800, None, "row 3")
    assert (first.distance, second.distance) == pytest.approx((6791, 26_016), rel=2e-3)  # astropy


def test_the_masses_of_the_data_challenge_are_redshifted():
    (merger,) = read("Mass1,Mass2,Redshift,Distance,CoalescenceTime\n3e6,1e6,1,6.8,5e6").mergers
    assert (merger.shape.mass, merger.time, round(merger.distance, -2)) == (4e6, 5e6, 6800)


def test_masses_of_which_only_one_is_redshifted_are_refused():
    with pytest.raises(InputError, match="only one is redshifted"):
        read("redshifted_mass1,mass2_msun,redshift\n3e6,1e6,1")


def test_a_position_that_is_not_read_gets_a_caution():
    with collecting() as notes:
        read("frequency,amplitude,ra,dec\n0.002,1e-22,10,20")
    assert [(note.level, note.code) for note in notes] == [("caution", "catalogue-columns-unused")]


@pytest.mark.parametrize(
    ("table", "complaint"),
    [
        ("frequency,amplitude\n0.002,1e-22\n0.003,loud", 'line 3: amplitude is "loud"'),
        ("frequency,amplitude\n0.002,1e-22\n0.003,", "line 3: .* no strength"),
        ("frequency,amplitude\n2,1e-22", "line 2: .* frequency_mhz"),
        ("frequency,amplitude\n0.002,-22", "line 2: amplitude"),
        ("frequency,amplitude,latitude,longitude\n0.002,1e-22,40,1", "line 2: .* _deg"),
        ("frequency,amplitude,latitude\n0.002,1e-22,1", "both latitude and longitude"),
        ("frequency,mass1,mass2,distance\n0.002,1,1,5", "distance_pc"),
        ("frequency,f0,amplitude\n0.002,0.002,1e-22", "has both"),
        ("mass1,mass2\n1e6,1e6", "line 2: .* redshift"),
        ("mass1,mass2,redshift\n1e6,1e3,1", "line 2: .* ratio"),
        ("mass1,mass2,redshift\n1e6,1e6,0", "line 2: redshift"),
        ("mass1,mass2,redshift,spin1\n1e6,1e6,1,1.2", "line 2: spin1"),
        ("frequency,amplitude\n", "no rows"),
        ("name,frequency,amplitude\na,0.002,1e-22\nTotal,0.002,1e-22", "line 3: .* no signal"),
        (pd.DataFrame({"frequency": [2e-3, "x"], "amplitude": 1e-22}), "row 2: frequency"),
        (np.ones((20, 3)), "Title it"),
    ],
)
def test_a_bad_row_is_named(table, complaint):
    with pytest.raises(InputError, match=complaint):
        read(table)


def test_a_spin_is_projected_on_the_orbits_axis():
    header = "Mass1,Mass2,Redshift,Spin1,Spin2,PolarAngleOfSpin1,PolarAngleOfSpin2"
    rows = f"2e6,1e6,2,0.9,0.8,3.1416,{np.pi / 3}\n1e6,2e6,2,0.9,0.8,,{np.pi}"
    first, second = read(f"{header}\n{rows}").mergers
    assert [*first.shape.spins, *second.shape.spins] == pytest.approx([-0.9, 0.4, -0.8, 0.9])
    with pytest.raises(InputError, match=r"line 2: PolarAngleOfSpin1 .* _deg"):
        read(f"{header}\n2e6,1e6,2,0.9,0.8,30,0")


@pytest.mark.parametrize(
    "title", ["time [1e6 s]", "Distance (10 Gpc)", "log10_fdot", "inclination/\u03c0"]
)
def test_a_column_with_a_factor_is_left_out_with_a_caution(title):
    with collecting() as notes:
        read(f"mass1,mass2,redshift,{title}\n1e6,1e6,1,0.5")
    assert (notes[0].level, notes[0].code) == ("caution", "catalogue-columns-unused")


@pytest.mark.parametrize(
    "header",
    ["mass1 [1e6 Msun],mass2 [1e6 Msun]", "frequency,amplitude [1e-23]", "f0,log10 amplitude"],
)
def test_a_needed_column_with_a_factor_is_refused(header):
    with pytest.raises(InputError):
        read(f"{header},redshift\n0.002,0.002,1")


def test_a_degree_sign_is_a_unit():
    binaries = read("frequency,amplitude,inclination (°)\n0.002,1e-22,3").binaries
    assert binaries.angles[2] == pytest.approx(np.radians(3))


@pytest.mark.parametrize("case", [str.lower, str.upper])
def test_the_data_challenge_is_known_in_any_case(case):
    (merger,) = read(case("Mass1,Mass2,Redshift,CoalescenceTime\n3e6,1e6,1,5e6")).mergers
    assert merger.shape.mass == 4e6
