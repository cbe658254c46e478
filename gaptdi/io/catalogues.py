"""Read a catalogue of gravitational-wave signals: galactic binaries, black-hole mergers, or both.

A catalogue is a table with a row for each signal. A title names a quantity and its unit, as in
`frequency_hz` or "Distance (kpc)". The titles of the LISA Data Challenge (LDC) have no units, and
are in hertz, radians, seconds and redshifted suns. A row with a frequency is a binary, and any
other a merger. An empty cell is a quantity that is not known.
"""

import math
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from gaptdi.base.arrays import Bools, Floats
from gaptdi.base.errors import InputError, shown
from gaptdi.base.limits import Limit
from gaptdi.base.notes import caution, notice
from gaptdi.base.units import YEAR
from gaptdi.io.tables.curves import NumberTable, TableLike, read_table
from gaptdi.io.tables.sheet import NOT_A_NUMBER
from gaptdi.io.tables.titles import FACTOR, SECONDS_IN
from gaptdi.science.binaries import Binaries, strain_amplitude
from gaptdi.science.black_holes import BUILT_IN, BlackHoles, MergerSignal, luminosity_distance
from gaptdi.science.fisher import ANGLES
from gaptdi.science.response import MEAN_INCLINATION

CATALOGUE_BYTES = Limit(600_000_000, "bytes in a catalogue")
CATALOGUE_ROWS = Limit(2_000_000, "signals in a catalogue")
CATALOGUE_MERGERS = Limit(10_000, "mergers in a catalogue")

VERIFICATION = "verification"
"""The name of the catalogue that is shipped."""

_TITLES = "name,frequency_hz,amplitude or name,mass1_msun,mass2_msun,redshift"
_RADIANS = {"": 1.0, "rad": 1.0, "radians": 1.0, "deg": math.pi / 180, "degrees": math.pi / 180}
_SUNS = dict.fromkeys(("", "msun", "suns", "solmass"), 1.0)
_QUANTITIES: dict[str, tuple[str, dict[str, float]]] = {
    "name": ("name|id", {"": 1.0}),
    "frequency_derivative": ("frequencyderivative|fdot", dict.fromkeys(("", "hzs", "hzpers"), 1.0)),
    "frequency": ("frequency|freq|f0", {"": 1.0, "hz": 1.0, "mhz": 1e-3}),
    "amplitude": ("amplitude", {"": 1.0}),
    "mass1": ("(?:redshifted)?mass1|m1", _SUNS),
    "mass2": ("(?:redshifted)?mass2|m2", _SUNS),
    "distance": ("(?:luminosity)?distance", {"": 0, "pc": 1, "kpc": 1e3, "mpc": 1e6, "gpc": 1e9}),
    "redshift": ("redshift|z", {"": 1.0}),
    "spin1": ("spin1|chi1", {"": 1.0}),
    "spin2": ("spin2|chi2", {"": 1.0}),
    "tilt1": ("polarangleofspin1|tilt1", _RADIANS),  # between the spin and the orbit's axis
    "tilt2": ("polarangleofspin2|tilt2", _RADIANS),
    "time": ("(?:merger|coalescence)?time|mergerat", {"": 1.0, **SECONDS_IN}),
    "latitude": ("(?:ecliptic)?latitude", _RADIANS),
    "longitude": ("(?:ecliptic)?longitude", _RADIANS),
    "inclination": ("inclination", _RADIANS),
    "polarisation": ("polari[sz]ation", _RADIANS),
}
"""For each quantity, a pattern for how its title begins, and the size of each unit that may follow.
A size of 0 leaves the column unread, since a distance with no unit could be in any."""


@dataclass(frozen=True, eq=False)
class Catalogue:
    """The signals of one table. `names` are those of the binaries, and each merger has its own."""

    name: str
    names: list[str]
    binaries: Binaries
    mergers: list[MergerSignal]


def _read_title(title: str) -> tuple[str, float] | None:
    """The quantity in a title and the size of its unit. None if it has a factor, such as 1e5."""
    letters = re.sub(r"[^a-z0-9]", "", title.casefold().replace("°", "deg"))
    for quantity, (spelling, units) in _QUANTITIES.items():
        match = re.fullmatch(f"(?:{spelling})(.*)", letters)
        if match and match[1] in units and not FACTOR.search(title):
            return quantity, units[match[1]]
    return None


def _is_header(cells: list[str]) -> bool:
    return len({title[0] for title in map(_read_title, cells) if title} - {"name"}) >= 2


class _Columns:
    """The quantities of a table, in hertz, seconds, radians, suns and parsecs. NaN is unknown."""

    def __init__(self, table: NumberTable) -> None:
        self.table, self.places, units = table, dict[str, int](), dict[str, float]()
        unused = []
        for place, title in enumerate(table.titles):
            quantity, unit = _read_title(title) or ("", 0)
            if quantity in self.places:
                first = shown(table.titles[self.places[quantity]])
                raise InputError(f"{table.name} has both {first} and {shown(title)}. Keep one.")
            if unit:
                self.places[quantity], units[quantity] = place, unit
            elif title:
                unused.append(title)
        numeric = [quantity for quantity in self.places if quantity != "name"]
        if not {"frequency", "mass1"} & {*numeric}:
            raise InputError(f"{table.name} has no frequency and no masses. Title it {_TITLES}.")
        self._note_unused(unused)
        columns = table.numbers([self.places[quantity] for quantity in numeric])
        self.rows = len(columns[0])
        CATALOGUE_ROWS.check(self.rows, table.name, "Split it, or leave out the faintest.")
        self._values = {q: values * units[q] for q, values in zip(numeric, columns, strict=True)}
        for quantity, values in self._values.items():
            if not np.isfinite(values).all():
                is_filled = np.fromiter(map(bool, table.cells(self.places[quantity])), bool)
                self.refuse(quantity, is_filled & ~np.isfinite(values), NOT_A_NUMBER)

    def _note_unused(self, titles: list[str]) -> None:
        """Say which columns are not read, with a caution if one looks like a missing quantity."""
        if titles:
            listed = ", ".join(map(shown, titles[:8])) + (" and more" if titles[8:] else "")
            words = " ".join(titles).casefold()
            hints = {"latitude": "lat|dec", "inclination": "incl|iota", "polarisation": "polari"}
            is_missed = any(q not in self.places and re.search(hints[q], words) for q in hints)
            is_missed |= bool(FACTOR.search(words) or re.search(r"\b(log|ln)", words))
            note = caution if is_missed else notice
            note("catalogue-columns-unused", f"Of {self.table.name}, {listed} are not read.")

    def __getitem__(self, quantity: str) -> Floats:
        return self._values.get(quantity, np.full(self.rows, np.nan))

    def has(self, quantity: str) -> Bools:
        """The rows that give a quantity."""
        return ~np.isnan(self[quantity])

    def refuse(self, quantity: str, is_wrong: Bools, complaint: str) -> None:
        """Raise an error that names the first row that `is_wrong`, if there is one."""
        if is_wrong.any():
            place = self.places.get(quantity, 0)
            raise self.table.error(int(is_wrong.argmax()), place, complaint)

    def check_range(self, quantity: str, low: float, high: float, wanted: str) -> None:
        """Refuse a value outside a range, which is described as `wanted`."""
        values = self[quantity]
        self.refuse(quantity, (values < low) | (values > high), f"out of range. Write {wanted}.")

    def names(self) -> list[str]:
        """The name of each row. One that has none goes by its number."""
        cells = self.table.cells(self.places["name"]) if "name" in self.places else [""] * self.rows
        return [cell or f"row {number}" for number, cell in enumerate(cells, 1)]


def read_catalogue(path: TableLike, model: str = BUILT_IN) -> Catalogue:
    """The signals in a table, or in the shipped one. `model` is the waveform of the mergers."""
    name = str(path)
    if name == VERIFICATION and not Path(name).is_file():
        path = Path(__file__).with_name("verification_binaries.csv")
    columns = _Columns(read_table(path, CATALOGUE_BYTES, _is_header, _TITLES))
    if not columns.rows:
        raise InputError(f"{name} has no rows. Write one for each signal.")
    is_binary, names, angles = columns.has("frequency"), columns.names(), _angles(columns)
    is_total = np.arange(columns.rows) == columns.rows - 1
    is_total &= names[-1].casefold() in ("total", "totals", "sum", "mean")
    columns.refuse("name", is_total, "which is no signal. Remove the row.")
    binaries = _binaries(columns, is_binary, angles)
    mergers = _mergers(columns, ~is_binary, names, angles, model) if not is_binary.all() else []
    return Catalogue(name, [names[row] for row in np.flatnonzero(is_binary)], binaries, mergers)


def _angles(columns: _Columns) -> Floats:
    """Latitude, longitude, inclination and polarisation, as (4, rows). The last two may default."""
    for quantity, most in zip(ANGLES, (90, 360, 180, 360), strict=True):
        limit = math.radians(most) * (1 + 1e-6)
        wanted = f"up to {most} degrees, under a title that ends in _deg. Other angles are radians"
        columns.check_range(quantity, -limit, limit, wanted)
    has_position = columns.has("latitude")
    for quantity in ("latitude", "longitude"):
        is_half = columns.has(quantity) & (has_position != columns.has("longitude"))
        columns.refuse(quantity, is_half, "and a position needs both latitude and longitude.")
    if (has_position & ~columns.has("inclination")).any():
        notice(
            "inclination-assumed",
            "A signal with a position and no inclination is given 54°, which has the mean power.",
        )
    inclination = np.nan_to_num(columns["inclination"], nan=MEAN_INCLINATION)
    polarisation = np.nan_to_num(columns["polarisation"])
    return np.array([columns["latitude"], columns["longitude"], inclination, polarisation])


def _binaries(columns: _Columns, rows: Bools, angles: Floats) -> Binaries:
    columns.check_range("frequency", 1e-5, 1, "1e-5 to 1 Hz, or title the column frequency_mhz")
    columns.check_range("frequency_derivative", -1e-8, 1e-8, "hertz per second")
    columns.check_range("amplitude", 1e-40, 1e-12, "a strain, such as 1e-22")
    columns.check_range("distance", 1e-3, 1e13, "a distance above zero")
    for mass in ("mass1", "mass2"):
        columns.check_range(mass, 1e-4, 1e10, "a mass in suns")
    frequency, amplitude = columns["frequency"], columns["amplitude"]
    derived = strain_amplitude(columns["mass1"], columns["mass2"], columns["distance"], frequency)
    amplitude = np.where(np.isnan(amplitude), derived, amplitude)
    columns.refuse(
        "frequency",
        rows & np.isnan(amplitude),
        "and this binary has no strength. Give its amplitude, or mass1_msun, mass2_msun and "
        "distance_pc.",
    )
    drift = np.nan_to_num(columns["frequency_derivative"])
    return Binaries(frequency[rows], drift[rows], amplitude[rows], *angles[:, rows])


def _are_masses_redshifted(columns: _Columns) -> bool:
    """Whether the titles of the two masses say "redshifted", or are those of the LDC."""
    titles = [columns.table.titles[columns.places[mass]] for mass in ("mass1", "mass2")]
    is_ldc = {"mass1", "mass2", "coalescencetime"} <= {*map(str.lower, columns.table.titles)}
    first, second = (is_ldc or t in ("Mass1", "Mass2") or "redshifted" in t.lower() for t in titles)
    if first != second:
        raise InputError(
            f"{columns.table.name} has {' and '.join(map(shown, titles))}, of which only one is "
            "redshifted. Title both redshifted_mass1 and redshifted_mass2, or neither."
        )
    return first


def _mergers(
    columns: _Columns, rows: Bools, names: list[str], angles: Floats, model: str
) -> list[MergerSignal]:
    CATALOGUE_MERGERS.check(int(rows.sum()), columns.table.name, "Split it.")
    for quantity in ("mass1", "mass2", "redshift"):
        complaint = "and this row needs a frequency, or mass1_msun, mass2_msun and redshift."
        columns.refuse(quantity, rows & ~columns.has(quantity), complaint)
    columns.refuse("redshift", rows & (columns["redshift"] <= 0), "and must be above zero.")
    columns.check_range("redshift", 0, 100, "a redshift up to 100")
    columns.check_range("time", 0, 100 * YEAR, "up to 100 years from the start of the record")
    for spin, tilt in (("spin1", "tilt1"), ("spin2", "tilt2")):
        columns.check_range(spin, -0.999, 0.999, "a spin along the orbit's axis, up to 0.999")
        columns.check_range(tilt, 0, 3.142, "0 to pi, or degrees under a title that ends in _deg")
    redshift = columns["redshift"]
    masses, spins, tilts = (
        np.array([columns[f"{q}1"], columns[f"{q}2"]]) for q in ("mass", "spin", "tilt")
    )
    spins *= np.cos(np.nan_to_num(tilts))  # the waveforms take only the part along the axis
    is_redshifted = _are_masses_redshifted(columns)
    frame = "as redshifted already" if is_redshifted else "at the source, and multiplied by 1 + z"
    notice("catalogue-masses", f"The mergers' masses in {columns.table.name} are taken {frame}.")
    masses = masses if is_redshifted else masses * (1 + redshift)
    total, ratio = masses.sum(axis=0), masses.max(axis=0) / masses.min(axis=0)
    columns.refuse(
        "mass1",
        rows & ((total < 10) | (total > 1e9) | (ratio > 100)),
        "out of range. A merger has 10 to 1e9 redshifted suns, in a ratio of up to 100.",
    )
    spins = np.nan_to_num(np.where(masses[0] >= masses[1], spins, spins[::-1]))  # the heavier first
    if model == BUILT_IN and spins[:, rows].any():
        caution(
            "spins-ignored",
            f"{columns.table.name} gives spins, and the built-in waveform has none. To use them, "
            "add --waveform IMRPhenomXAS.",
        )
    stated, times = columns["distance"] / 1e6, columns["time"]
    distances = np.where(np.isnan(stated[rows]), luminosity_distance(redshift[rows]), stated[rows])
    return [
        MergerSignal(
            names[row],
            BlackHoles(total[row], ratio[row], tuple(spins[:, row]), model),
            distance,
            None if np.isnan(times[row]) else times[row],
            tuple(angles[:, row]),
        )
        for row, distance in zip(np.flatnonzero(rows), distances, strict=True)
    ]
