"""What the title of a column in a gap list says: its role, and the unit or zone of its times."""

import functools
import re
from dataclasses import dataclass
from fractions import Fraction

from gaptdi.base.time_scales import TIME_SCALES, TimeScale
from gaptdi.base.units import TIME_UNITS
from gaptdi.base.zones import ZONE_NAME
from gaptdi.io.tables.sheet import words_of


def _each(words: str, role: str) -> dict[str, str]:
    return dict.fromkeys(words.split(), role)


EDGES = ("start", "end", "duration")
UNITS = {
    **TIME_UNITS,
    **dict.fromkeys(("us", "µs", "μs", "microseconds"), Fraction(1, 10**6)),
    **dict.fromkeys(("ns", "nanoseconds"), Fraction(1, 10**9)),
    "ks": Fraction(1000),
}
SCALES = {**TIME_SCALES, "posix": TIME_SCALES["unix"], "unixtime": TIME_SCALES["unix"]}
SAMPLES = {"sample", "samples", "index", "idx"}
OTHER_UNITS = {
    *("rev", "revs", "revolutions", "obmt", "orbits", "m", "month", "months", "frame", "frames"),
    *("tick", "ticks", "cadence", "cadences", "cycles", "tjd", "btjd", "bjd", "bkjd", "doy"),
}
"""Words that are certainly a unit of time, but whose size or origin gaptdi cannot know."""
OTHER_CLOCKS = {"tai", "tt", "tdb", "tcb", "obt"}
SOURCE_TITLES = ("source", "cause", "reason", "description", "comment", "msid")
"""Titles of the column of causes, best first. An MSID names a sensor in telemetry."""
GAP_WORDS = {"gap", "gaps", "outage", "bad", "down", "downtime"}
VALID_WORDS = {"good", "valid", "gti", "uptime"}
OBSERVING_WORDS = {"orbit", "sector", "observation", "obs", "science", "segment", "run", "lock"}

_PLAIN_ROLES = {
    **_each("start begin from onset tstart starttime", "start"),
    **_each("end stop until to finish tend tstop endtime stoptime", "end"),
    **_each("duration length dur", "duration"),
}
_ROLES = {
    **_PLAIN_ROLES,
    **_each("started starts began beginning startdate begintime tbegin since", "start"),
    **_each("ended ends stopped finished enddate stopdate restored resumed recovered", "end"),
    **_each("downtime elapsed", "duration"),
}
_COMMON_WORDS = {"from", "to", "until", "since", "length"}
"""These give a role only beside words that are understood: "time to repair" is no end."""
_LABELS = {
    **_each("channel channels chan ch", "channel"),
    **{title + plural: "source" for title in SOURCE_TITLES for plural in ("", "s")},
    **{name: name for name in ("realization", "variable", "order", "evaluation")},
}
_FILLER = {"t", "time", "gap", "outage", "in", "at", "date", "utc", "iso", "gps", "name", "id"}
_HARMLESS = {
    *_FILLER, *GAP_WORDS, *VALID_WORDS, "of", "the", "for", "event", "data", "datetime",
    "timestamp", "interval", "period", "segment", "root", "hh", "mm", "ss", "yyyy", "dd",
    "inclusive", "exclusive", "incl", "excl", "approx", "actual", "planned", "estimated",
}  # fmt: skip
_ZONE = re.compile(rf"(?<![A-Za-z]){ZONE_NAME}(?![A-Za-z])", re.IGNORECASE)
_LONGEST = 60


@dataclass(frozen=True)
class Title:
    """A title, taken apart."""

    role: str = ""
    """One of `EDGES`, a label such as "channel", or empty."""
    is_plain: bool = False
    """Whether it holds no more than a role and a unit. Such a title goes before any other."""
    unit: Fraction | None = None
    """In seconds."""
    in_samples: bool = False
    scale: TimeScale | None = None
    zone: str = ""
    unknown_unit: str = ""
    """A word that stands where a unit would."""


@functools.lru_cache(maxsize=1024)
def read_title(text: str) -> Title:
    """What a title says. A title that gives no role may still give a unit."""
    if len(text) >= _LONGEST:
        return Title()
    zone = _ZONE.search(text)
    words = words_of(_ZONE.sub(" ", text))
    labels = [word for word in words if word not in _HARMLESS]
    if len(labels) == 1 and labels[0] in _LABELS:
        role, is_plain = _LABELS[labels[0]], set(words) <= {labels[0], *_FILLER}
        return Title(role, is_plain) if is_plain or role == "source" else Title()
    role_words = [word for word in words if word in _ROLES]
    rest = [word for word in words if word not in _ROLES and word not in _HARMLESS]
    # A title of one letter, such as "d", is a name and no unit.
    unit_words = [word for word in rest if word in {*UNITS, *SAMPLES} and len(text) > 1]
    scales = [SCALES[word] for word in words if word in SCALES]
    others = [word for word in rest if word not in unit_words and word not in SCALES]
    if len(role_words) > 1:  # as in "downtime start"
        role_words = [word for word in role_words if word != "downtime"]
    has_role = len(role_words) == 1 and len(unit_words) < 2
    if has_role and others:
        is_prose = len(words) > 5 or any(word.isdigit() for word in others) or ":" in text
        has_role = not is_prose and (role_words[0] not in _COMMON_WORDS or _is_unit(others, text))
    # In "start_orbit" the last word may be a unit. In "start of orbit" it is none.
    suffix = words[-1] if has_role and not {"of", "the", "for"} & set(words) else ""
    doubtful = [word for word in others if word == suffix or _is_unit([word], text)]
    unit_word = unit_words[-1] if unit_words else ""
    is_utc = not zone or zone[0].upper() == "UTC"
    return Title(
        role=_ROLES[role_words[0]] if has_role else "",
        is_plain=is_utc and set(words) <= {*_PLAIN_ROLES, *_FILLER, *TIME_UNITS, *SAMPLES},
        unit=UNITS.get(unit_word),
        in_samples=unit_word in SAMPLES,
        scale=scales[0] if scales else None,
        zone=zone[0] if zone else "",
        unknown_unit=doubtful[-1] if doubtful and not unit_word and not scales else "",
    )


def _is_unit(words: list[str], title: str) -> bool:
    """Whether `words` are one word that is known for a unit, or that stands in brackets."""
    in_brackets = re.findall(r"[(\[]\s*(\w+)\s*[)\]]", title.lower())
    return len(words) == 1 and (words[0] in OTHER_UNITS or words[0] in in_brackets)
