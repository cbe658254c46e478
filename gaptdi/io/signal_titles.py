"""What the title of a column says it holds, in a table of a signal or of noise."""

import math
import re
from typing import NamedTuple

from gaptdi.base.units import TIME_UNITS

_QUANTITIES = {
    "frequency": "f freq freqs frequency frequencies",
    "time": "t time times",
    "amplitude": "amplitude amp ampl abs magnitude mag modulus",
    "phase": "phase phi psi arg angle",
    "real": "real re",
    "imag": "imag im imaginary",
    "snr": "snr rho",
    "asd": "asd sqrt",
    "characteristic": "characteristic char hc hn",
    "psd": "psd sn sh",
}
_UNITS = {
    "frequency": {"hz": 1.0, "mhz": 1e-3, "uhz": 1e-6, "\u03bchz": 1e-6, "khz": 1e3},
    "time": {spelling: float(size) for spelling, size in TIME_UNITS.items()},
    "phase": {
        **dict.fromkeys(("deg", "degree", "degrees"), math.pi / 180),
        **dict.fromkeys(("cycle", "cycles", "turns"), math.tau),
    },
}


class Title(NamedTuple):
    """What a column holds. The quantity is empty if the title does not say."""

    quantity: str
    unit: float = 1.0
    """The factor that gives hertz, seconds or radians."""
    logarithm: bool = False


def understand(title: str) -> Title:
    """Read a title such as "frequency_hz", "f [mHz]", "Sn(f)" or "cumulative SNR^2"."""
    # The capital in "mHz" does not start a word, unlike that in "frequencyHz".
    plain = re.sub(r"(?<=[a-z]{3})(?=[A-Z])", " ", title).casefold()
    plain = re.sub(r"\([ft]\)|(?<=\b[sh])_(?=[nhc]\b)", "", plain)
    plain = plain.replace("\u00b2", "2").replace("\u221a", " sqrt ").replace("\u00b0", " deg")
    words = re.findall(r"[^\W\d_]+|[0-9]+", plain)
    named = [name for name, spellings in _QUANTITIES.items() if set(spellings.split()) & set(words)]
    if re.search(r"amplitude.spectral|hz\W*-\W*(1/2|0?\.5)|rt.?hz", plain):
        named = ["asd"]
    if not named:
        return Title("amplitude" if plain.strip() in ("a", "|h|") else "")
    # In "phase at f" or "amplitude sqrt(s)", the first of these that is named decides.
    order = ("phase", "real", "imag", "snr", "amplitude", "asd", "characteristic", "psd")
    quantity = next((name for name in order if name in named), named[0])
    if quantity == "snr" and {"2", "sq", "squared", "square"} & set(words):
        quantity = "snr2"
    units = _UNITS.get(quantity, {})
    unit = next((units[word] for word in reversed(words) if word in units), 1.0)
    return Title(quantity, unit, bool({"log", "ln", "lg"} & set(words)))
