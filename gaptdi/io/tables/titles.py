"""What the title of a column says: which quantity the column holds, and in which unit.

A title is split into words, so that "Start (s)", "start_s" and "startS" are the same. The words are
then looked up in a vocabulary: that of outage logs in `read_log_title`, and that of waveforms and
noise curves in `read_curve_title`.
"""

import functools
import math
import re
from dataclasses import dataclass

from gaptdi.base.errors import InputError
from gaptdi.base.time_scales import TIME_SCALES, ZONE_NAME, TimeScale, read_zone
from gaptdi.base.units import TIME_UNITS


def _each(words: str, meaning: str) -> dict[str, str]:
    return dict.fromkeys(words.split(), meaning)


SECONDS_IN = {
    **{word: float(size) for word, size in TIME_UNITS.items()},
    **dict.fromkeys(("us", "\u03bcs", "microseconds"), 1e-6),
    **dict.fromkeys(("ns", "nanoseconds"), 1e-9),
    "ks": 1e3,
}
_HERTZ_IN = {"hz": 1.0, "mhz": 1e-3, "uhz": 1e-6, "\u03bchz": 1e-6, "khz": 1e3}
_RADIANS_IN = {
    **dict.fromkeys(("deg", "degree", "degrees"), math.pi / 180),
    **dict.fromkeys(("cycle", "cycles", "turns"), math.tau),
}
SCALES = {**TIME_SCALES, "posix": TIME_SCALES["unix"], "unixtime": TIME_SCALES["unix"]}
SAMPLES = {"sample", "samples", "index", "idx"}
UNSIZED_UNITS = {
    *("rev", "revs", "revolutions", "obmt", "orbits", "m", "month", "months", "frame", "frames"),
    *("tick", "ticks", "cadence", "cadences", "cycles", "tjd", "btjd", "bjd", "bkjd", "doy"),
}
"""Words that are certainly a unit of time, but whose size or origin gaptdi cannot know. OBMT is
Gaia's onboard time, the ...JD are variants of the Julian Day, and DOY is the day of the year."""


@dataclass(frozen=True)
class Title:
    """The title of a column, taken apart."""

    role: str = ""
    """What the column holds, such as "start", "source" or "frequency". Empty if that is unknown."""
    unit: float | None = None
    """The factor that gives seconds, hertz or radians, if the title states a unit."""
    in_samples: bool = False
    scale: TimeScale | None = None
    """The scale on which its numbers stand for dates, such as GPS seconds or MJD."""
    zone: str = ""
    unknown_unit: str = ""
    """A word that stands where a unit would, and whose size is not known."""
    other_words: frozenset[str] = frozenset()
    """The words that qualify the role, such as "planned". For a curve, all the title's words."""


def words_of(title: str) -> list[str]:
    """The words and numbers in a title, in lower case."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", title).casefold()
    spaced = re.sub(r"(?<![a-z])([mkun]) hz", r"\1hz", spaced)  # "mHz" is one word
    return re.findall(r"[^\W\d_]+|[0-9]+", spaced)


def is_row_of_units(cells: list[str]) -> bool:
    """Whether the first row under a header holds units, such as "(s)" or "mHz", and no data."""
    units = [cell.casefold() for cell in cells if cell.strip("()[]-")]
    is_unit = [  # a unit of time, a time scale, any word in brackets, or a zone
        unit.strip("()[]-") in (*SECONDS_IN, *SCALES)
        or re.fullmatch(rf"[(\[][^\W\d]+[)\]]|{ZONE_NAME}", unit, re.IGNORECASE)
        for unit in units
    ]
    has_dashes = sum(cell == "-" for cell in cells) > 1  # as for columns that have no unit
    has_hertz = any(unit.strip("()[]") in _HERTZ_IN for unit in units)
    return (bool(units) or has_dashes) and (all(is_unit) or has_hertz)


def with_units(header: list[str], units: list[str], place: str) -> list[str]:
    """The header with a row of units worked into its titles. `place` is that of the row."""
    titles = list(header)
    for column, (title, cell) in enumerate(zip(header, units, strict=False)):
        unit, last_word = cell.strip("()[]-"), "".join(words_of(title)[-1:])
        if unit.casefold() in SECONDS_IN and last_word in SECONDS_IN:
            if SECONDS_IN[unit.casefold()] != SECONDS_IN[last_word]:
                raise InputError(f"{place}: these units contradict the header. Correct one.")
        elif unit and unit.casefold() != last_word:
            titles[column] = f"{title} ({unit})"
    return titles


TIME_ROLES = ("start", "end", "duration")
SOURCE_TITLES = ("source", "cause", "reason", "description", "comment", "msid")
"""Titles of the column of causes, best first. An MSID names a sensor in Chandra's telemetry."""
GAP_WORDS = {"gap", "gaps", "outage", "bad", "down", "downtime"}
VALID_WORDS = {"good", "valid", "gti", "uptime"}  # a GTI is a good time interval

_USUAL_TIME_WORDS = {
    **_each("start begin from onset tstart starttime", "start"),
    **_each("end stop until to finish tend tstop endtime stoptime", "end"),
    **_each("duration length dur", "duration"),
}
"""Rarer words stay among a title's `other_words`, so that a column "end" goes before "resumed"."""
_TIME_WORDS = {
    **_USUAL_TIME_WORDS,
    **_each("started starts began beginning startdate begintime tbegin since", "start"),
    **_each("ended ends stopped finished enddate stopdate restored resumed recovered", "end"),
    **_each("downtime elapsed", "duration"),
}
_EVERYDAY_WORDS = {"from", "to", "until", "since", "length"}
"""These give a role only beside words that are understood: "time to repair" is not an end."""
_LABEL_WORDS = {
    **_each("channel channels chan ch", "channel"),
    **{title + plural: "source" for title in SOURCE_TITLES for plural in ("", "s")},
    **{name: name for name in ("realization", "variable", "order", "evaluation")},
}
"""The roles of columns that hold names, and not times."""
_FILLERS = {"t", "time", "gap", "outage", "in", "at", "date", "iso", "gps", "name", "id"}
"""Words that are ignored: "gap start time" is "start"."""
_QUALIFIERS = {
    *GAP_WORDS,
    *VALID_WORDS,
    *("of", "the", "for", "event", "data", "interval", "period", "segment", "root"),
    *("datetime", "timestamp", "hh", "mm", "ss", "yyyy", "dd", "obt"),
    *("inclusive", "exclusive", "incl", "excl", "approx", "actual", "planned", "estimated", "est"),
}
"""Words that are neither a role nor a unit, but may tell two columns of one role apart."""
WORDS_LIKE_ZONES = {"est", "west", "wet"}
"""These name a time zone only in capitals. In "end (est)" the end is an estimate."""


@functools.lru_cache(maxsize=1024)
def read_log_title(text: str) -> Title:
    """Read a title of an outage log, such as "start_s", "Stop Time (UTC)" or "Root cause".

    Zones and fillers are dropped. A column of names then has one word, apart from qualifiers. Any
    other title is read as that of a column of times.
    """
    if len(text) >= 60:  # a sentence, and no title
        return Title()
    zones = [
        zone
        for zone in re.findall(ZONE_NAME, text, re.IGNORECASE)
        if zone.isupper() or zone.lower() not in WORDS_LIKE_ZONES
    ]
    without_zones = text
    for zone in zones:
        without_zones = without_zones.replace(zone, " ")
    words = [word for word in words_of(without_zones) if word not in _FILLERS]
    main_words = [word for word in words if word not in _QUALIFIERS]
    if len(main_words) == 1 and main_words[0] in _LABEL_WORDS:
        role, qualifiers = _LABEL_WORDS[main_words[0]], frozenset(words) - {main_words[0]}
        # Only a source may be qualified, as in "root cause".
        is_label = role == "source" or not qualifiers
        return Title(role, other_words=qualifiers) if is_label else Title()
    known_zones = [zone for zone in zones if read_zone(zone) is not None]
    return _time_title(text, words, zone=next(iter(known_zones or zones), ""))


def _time_title(text: str, words: list[str], zone: str) -> Title:
    """Read the title of a start, an end or a duration. `words` has no zones and no fillers."""
    all_words = words_of(text)
    # A title of one letter, such as "d", is a name and not a unit.
    units = [word for word in words if word in (*SECONDS_IN, *SAMPLES) and len(text) > 1]
    scales = [SCALES[word] for word in all_words if word in SCALES]
    unknown = [word for word in words if word not in (*_TIME_WORDS, *_QUALIFIERS, *units, *SCALES)]
    in_brackets = re.findall(r"[(\[]\s*(\w+)\s*[)\]]", text.casefold())
    unknown_units = [word for word in unknown if word in UNSIZED_UNITS or word in in_brackets]
    role = _time_role(text, words, unknown, unknown_units) if len(units) < 2 else ""
    # In "start_orbit" the last word may be a unit. In "start of orbit" it is not.
    if role and all_words[-1] in unknown and not {"of", "the", "for"} & set(words):
        unknown_units.append(all_words[-1])
    unit = units[-1] if units else ""
    if multiple := unit and re.search(rf"[(\[][x* ]*([0-9][0-9.^*e+ -]*{unit})", text.casefold()):
        unit, unknown_units = "", [multiple[1]]  # the unit of "start (1000 s)" is not seconds
    return Title(
        role=role,
        unit=SECONDS_IN.get(unit),
        in_samples=unit in SAMPLES,
        scale=scales[0] if scales else None,
        zone=zone,
        unknown_unit=unknown_units[-1] if unknown_units and not unit and not scales else "",
        other_words=frozenset(words) - {*_USUAL_TIME_WORDS, *units},
    )


def _time_role(text: str, words: list[str], unknown: list[str], unknown_units: list[str]) -> str:
    """The role that exactly one word names. Empty if the `unknown` words put it in doubt."""
    role_words = [word for word in words if word in _TIME_WORDS]
    if len(role_words) > 1:  # as in "downtime start"
        role_words = [word for word in role_words if word != "downtime"]
    if len(role_words) != 1:
        return ""
    is_prose = len(words_of(text)) > 5 or any(word.isdigit() for word in unknown) or ":" in text
    is_just_a_unit = len(unknown) == len(unknown_units) == 1  # as in "from (rev)"
    if unknown and (is_prose or (role_words[0] in _EVERYDAY_WORDS and not is_just_a_unit)):
        return ""
    return _TIME_WORDS[role_words[0]]


_CURVE_WORDS = {
    "phase": "phase phi psi arg angle",
    "real": "real re",
    "imag": "imag im imaginary",
    "snr": "snr rho",
    "characteristic": "characteristic char hc hn",  # characteristic strain
    "amplitude": "amplitude amp ampl abs magnitude mag modulus",
    "asd": "asd sqrt",  # amplitude spectral density
    "psd": "psd sn sh",  # power spectral density
    "frequency": "f freq freqs frequency frequencies",
    "time": "t time times",
}
"""The first of these that a title names is its role, so "phase at f" is a phase."""
_CURVE_UNITS = {"frequency": _HERTZ_IN, "time": SECONDS_IN, "phase": _RADIANS_IN}
_UNREAD_CURVE_UNITS = {
    "frequency": {"m", "msun", "nhz", "ghz", "rad", "angular", "day", "yr", "year"},
    "time": {*UNSIZED_UNITS, "msun"},
}
"""Units that would be misread as hertz or seconds. M is the binary's mass, as in t/M."""
_SECOND_GENERATION = re.compile(r"(?i)(?<![a-z])([xyzaet]|tdi[ _-]?)2")
"""Names such as X2 and TDI 2, whose 2 is no power."""
_PER_ROOT_HERTZ = re.compile(
    r"(?i)(?:(?:rt|root).?hz"  # sqrt(Hz), rtHz, root Hz
    r"|(?:hz\W*-\W*|/\W*hz[)\]}]* ?(?:\^|\*\*)[({]?)(?:1/2|0?\.5)"  # Hz^-1/2, 1/Hz^0.5
    r"|hz\u207b\u00b9[/\u141f]\^2)"  # the power -1/2 in superscripts
    r"(?P<squared>[)\]}]* ?(?:\^|\*\*)[({]?2)?"
)
"""The unit of an ASD, which decides the role. If it is squared, it is the unit of a PSD."""
FACTOR = re.compile(
    r"(?i)(?:[(\[/*\u00d7]|\bx|\bof) ?"  # after a bracket or an operator:
    r"(?:(?:1e[+-]?[0-9]|10+\b|10[^\x00-\x7f])(?!.*(?:sun|sol|\u2609|\u2299| yr| year))"  # 1e5
    r"|2? ?\*?(?:pi|\u03c0)\b|(?!1 )[0-9.]+ ?(?:m?s|[mk]?hz)\b)"  # 2pi, 5 s
)
"""A factor in a title, as in "t [10^5 s]" or "phase/2pi". "h (1e6 Msun)" only names a binary."""


def read_curve_title(text: str) -> Title:
    """Read a title of a waveform or a noise curve, such as "f [mHz]", "S_n(f)" or "SNR^2"."""
    plain = re.sub(r"(?i)\([ft]\)|(?<=\b[sh])_(?=[nhc]\b)", "", text)  # "S_n(f)" becomes "Sn"
    plain = plain.translate({0xB2: "^2", 0x221A: " sqrt ", 0xB0: " deg"})  # square, root, degree
    words = words_of(plain.lower() if len(plain.strip()) <= 2 else plain)  # "hC" is one word
    roles = [role for role, spellings in _CURVE_WORDS.items() if {*spellings.split()} & {*words}]
    if per_root_hertz := _PER_ROOT_HERTZ.search(plain):
        roles = ["psd" if per_root_hertz["squared"] else "asd"]
    elif re.search(r"(?i)amplitude.spectral", plain):
        roles = ["asd"]
    if not roles:
        return Title("amplitude" if plain.strip().lower() in ("a", "|h|") else "")
    role = roles[0]
    square_words = {"2", "sq", "squared", "square"} & {*words_of(_SECOND_GENERATION.sub("", plain))}
    if role == "snr" and square_words:
        role = "snr2"
    units = _CURVE_UNITS.get(role, {})
    unit = next((units[word] for word in reversed(words) if word in units), None)
    unread = () if unit else _UNREAD_CURVE_UNITS.get(role, ())
    unknown_unit = next((word for word in words if word in unread), "")
    return Title(role, unit, unknown_unit=unknown_unit, other_words=frozenset(words))
