from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
from scipy.interpolate import make_interp_spline

import gaptdi
from gaptdi import InputError
from gaptdi.core.channels import LINKS
from gaptdi.io.orbits import read_orbit
from tests.helpers import recording, write

TABLE = (
    "t_s,d_12,d_23,d_31,d_13,d_32,d_21\n0,8.1,8.2,8.3,8.4,8.5,8.6\n3600,9.1,8.2,8.3,8.4,8.5,8.6\n"
)


@pytest.mark.parametrize(
    "text",
    [
        TABLE,
        "# " + TABLE.replace(",", " "),
        TABLE.replace(",", ";").replace(".", ","),
        "An orbit\n" + TABLE.upper().replace("T_S", "Time (h)").replace("3600", "1"),
        "d21,t,d12,d23,d31,d13,d32\n8.6,3600,9.1,8.2,8.3,8.4,8.5\n8.6,0,8.1,8.2,8.3,8.4,8.5\n",
    ],
)
def test_tables(text):
    orbit = read_orbit(Path(write("orbit.csv", text)))
    assert orbit.times.tolist() == [0, 3600]
    assert [orbit.light_times[link][1] for link in LINKS] == [9.1, 8.2, 8.3, 8.4, 8.5, 8.6]


@pytest.mark.parametrize(
    ("text", "duration", "words"),
    [
        (TABLE, 3601, "covers 0 to 3600 s"),
        (TABLE.replace("\n0,", "\n1,"), 100, "covers 1 to"),
        (TABLE.replace("d_21", "x"), 100, "no columns d_21"),
        (TABLE.replace("3600", "0"), 100, "line 3.*again"),
        (TABLE.replace("9.1", "2.5e9"), 100, "line 3.*no light time"),
    ],
)
def test_refusals(text, duration, words):
    with pytest.raises(InputError, match=words):
        gaptdi.augment(recording([], duration), orbits=write("orbit.csv", text))


def test_lisaorbits_is_interpolated_as_pytdi_does():
    times = 1e6 + 5e5 * np.arange(70)
    table = 8.32 + 0.02 * np.sin(4e-7 * times[:, None] + np.arange(6))
    with h5py.File("orbits", "w") as file:
        file.attrs.update(t0=1e6, dt=5e5, size=70)
        file["tps/ppr"], file["tcb/ltt"] = table, table + 1
    orbit = read_orbit(Path("orbits"))
    spline = make_interp_spline(times, table, 5)(orbit.times)
    assert pytest.approx(spline, abs=5e-8) == np.array(list(orbit.light_times.values())).T


def test_a_data_frame_of_light_times_is_read_by_its_titles():
    columns = {f"d_{link}": np.linspace(8, 8.1 + i, 400) for i, link in enumerate(sorted(LINKS))}
    gaps = recording([(50, 51)], 100)
    of_frame, of_dict = (
        gaptdi.augment(gaps, light_times=form(columns)).rows() for form in (pd.DataFrame, dict)
    )
    assert of_frame == of_dict
    with pytest.raises(InputError, match="needs a light time for the link 12"):
        gaptdi.augment(gaps, light_times=pd.DataFrame(np.full((400, 6), 8.3)))


def test_a_rate_is_no_light_time_and_a_second_light_time_gets_a_caution(caplog):
    def masked(light_times):
        return gaptdi.mask([(200, 210)], duration="500 s", light_times=light_times).gaps

    delays = {f"d_{link}": np.linspace(8.3, 8.31, 2000) for link in LINKS}
    rates = {f"d_dot_{link}": np.full(2000, 2e-8) for link in LINKS}
    for others in (rates, {"ppr_12": delays["d_12"]}):
        assert masked(delays | others) == masked(others | delays) == masked(delays)
    assert "differ" not in caplog.text
    longer = delays["d_12"] + 1
    assert masked(delays | {"ppr_12": longer}) == masked(delays | {"d_12": longer})
    assert "d_12 and ppr_12 differ, and ppr_12 is taken" in caplog.text
