"""The names of LISA's telemetry channels, and of groups of them.

Each of the six links has three carrier beatnotes: the science (`sci`), reference (`ref`) and
test-mass (`tmi`) interferometers. Two of them have sidebands (`_sb`), and each link has a measured
pseudo-range (`mpr`). A MOSA is the movable optical sub-assembly that holds one link's bench.
"""

import fnmatch
import functools
import re

from gaptdi.base.errors import InputError, shown, suggest

Channels = frozenset[str]

LINKS = ("12", "23", "31", "13", "32", "21")
"""Link `ij` carries light to spacecraft `i` from `j`. This is the order of PyTDI and lisaorbits."""


def _on_every_link(*kinds: str) -> tuple[str, ...]:
    return tuple(f"{kind}_{link}" for kind in kinds for link in LINKS)


BEATNOTES = _on_every_link("sci", "ref", "tmi")
AUXILIARY = _on_every_link("sci_sb", "ref_sb", "mpr")
"""Sidebands and ranging. They are missing only where they are named."""

ALL: Channels = frozenset(BEATNOTES)
ETAS: Channels = frozenset(_on_every_link("eta"))

_NAMES: dict[str, Channels] = {
    "all": ALL,
    **{name: frozenset([name]) for name in BEATNOTES + AUXILIARY},
    **{f"spacecraft_{i}": frozenset(n for n in BEATNOTES if n[-2] == i) for i in "123"},
    **{f"mosa_{link}": frozenset(n for n in BEATNOTES if n.endswith(link)) for link in LINKS},
}


@functools.lru_cache(maxsize=1024)
def _lookup(text: str) -> Channels:
    """The channels of one name, group or wildcard pattern. Empty if it matches none."""
    word = text.strip().lower().replace("isi", "sci").replace("rfi", "ref") or "all"
    if re.search(r"[*?\[]", word):
        matches = next(
            filter(None, (fnmatch.filter(n, word) for n in (BEATNOTES, AUXILIARY, _NAMES))), []
        )
        return frozenset().union(*(_NAMES[name] for name in matches))
    bare = re.sub(r"[\s_-]", "", word)
    return next((_NAMES[name] for name in _NAMES if name.replace("_", "") == bare), frozenset())


def parse_channels(text: str, name: str) -> Channels:
    """The channels that names, groups such as `spacecraft_1` or patterns stand for."""
    channels: Channels = frozenset()
    for word in [word for word in re.split(r"[,;+]", text) if word.strip()] or [text]:
        matched = _lookup(word) if len(word) <= 40 else None
        if not matched:
            raise InputError(
                f"{name} is {shown(word)}, which matches no channel. {suggest(word, _NAMES)}"
            )
        channels |= matched
    return channels


def has_ranging(channels: Channels) -> bool:
    """Whether any of these channels is a measured range."""
    return any(name.startswith("mpr") for name in channels)


def channel_names(channels: Channels) -> list[str]:
    """A set of channels as the rows of a gap list name it."""
    if channels == ETAS:
        return ["all"]
    return ["all", *sorted(channels - ALL)] if channels >= ALL else sorted(channels)


def group_name(channels: Channels) -> str:
    """A set of channels in a sentence: by the name of its group, if it has one."""
    named = (name for name, group in _NAMES.items() if group == channels)
    return next(named, ", ".join(sorted(channels)))
