"""Reading one source from its keys, and writing it back."""

import math
from dataclasses import replace

from gaptdi.base import limits
from gaptdi.base.errors import choose
from gaptdi.base.units import write_time
from gaptdi.core.channels import parse_channels
from gaptdi.scenario.distributions import PERMANENT, Distribution, Fixed
from gaptdi.scenario.processes import PROCESSES
from gaptdi.scenario.processes.process import Process
from gaptdi.scenario.reading import Context, Entry
from gaptdi.scenario.rules import RULES
from gaptdi.scenario.source import FollowOn, Source
from gaptdi.scenario.tree import Node, canonical
from gaptdi.scenario.values import (
    DURATION_KEYS,
    Document,
    Fields,
    note_of,
    one_of,
    read_duration,
    share_of,
    time_of,
    write_distribution,
)

PROCESS_KEYS = tuple(dict.fromkeys(key for process in PROCESSES for key in process.KEYS))
"""A source has exactly one of these."""
_FURTHER_KEYS = tuple(dict.fromkeys(key for process in PROCESSES for key in process.FURTHER_KEYS))
_NOTE_KEYS = ("description", "reference", "subsystem")
SOURCE_KEYS = (
    *PROCESS_KEYS, *DURATION_KEYS, *_FURTHER_KEYS, "channels", "pick", "active",
    *(key for rule in RULES for key in rule.KEYS), "then", *_NOTE_KEYS,
)  # fmt: skip
"""In the order in which they are written."""
_LISAGLITCH_KEYS = ("rate_per_year", "every", *DURATION_KEYS, *_NOTE_KEYS)
_PROTECTED_KEYS = (*_LISAGLITCH_KEYS, "at")


def read_source(node: Node, gap_type: str, name: str, sampler: str, context: Context) -> Source:
    """Read one source, or with the gap type "protected" the protected windows."""
    known = _PROTECTED_KEYS if gap_type == "protected" else SOURCE_KEYS
    fields = node.fields(known, "{rate_per_year: 6, duration: 40 h}")
    if sampler == "lisaglitch":
        _keep_to_lisaglitch(fields)
    entry = Entry(node, fields, gap_type, context)
    kind = _kind_of_process(entry)
    duration = _read_own_duration(entry)
    rules = (rule.read(entry) for rule in RULES)
    source = Source(
        gap_type,
        name,
        kind.read(entry, duration),
        duration,
        tuple(rule for rule in rules if rule is not None),
        active=_read_phase(fields["active"], context) if "active" in fields else (0.0, math.inf),
        then=_read_follow_ons(fields, duration),
        description=note_of(fields.get("description")),
        reference=note_of(fields.get("reference")),
        subsystem=note_of(fields.get("subsystem")),
    )
    source = _with_channels(fields, source)
    for oddity in _oddities(source, context.record.duration):
        context.warn(node, oddity)
    return source


def _keep_to_lisaglitch(fields: Fields) -> None:
    for key, node in fields.items():
        plain = isinstance(node.value, str | None) and canonical(node.value or "") != "permanent"
        if key not in _LISAGLITCH_KEYS or not plain:
            raise node.error(
                "is more than lisaglitch has: it knows a fixed rate and a fixed duration. "
                'Remove this, or remove "sampler: lisaglitch".'
            )


def _kind_of_process(entry: Entry) -> type[Process]:
    needed = '"rate_per_year: 6", "every: 14 d" or "at: [10 d, 20 d]"'
    chosen = one_of(entry.node, entry.fields, PROCESS_KEYS, needed)
    kind = next(p for p in PROCESSES if chosen in p.KEYS and entry.gap_type in p.GAP_TYPES)
    for key, node in entry.fields.items():
        if key in _FURTHER_KEYS and key not in kind.FURTHER_KEYS:
            if key in ("first_at", "jitter"):
                entry.only_for("planned", key)
            others = [k for p in PROCESSES if key in p.FURTHER_KEYS for k in p.KEYS]
            raise node.error(f"goes with {' or '.join(others)}, not with {chosen}. Remove it.")
    return kind


def _read_own_duration(entry: Entry) -> Distribution:
    if "file" not in entry.fields:
        return read_duration(entry.node, entry.fields)
    key = one_of(entry.node, entry.fields, DURATION_KEYS)
    if key:
        raise entry.fields[key].error(
            "does not go with file, whose rows have their own. Remove it."
        )
    return Fixed(0.0)


def _with_channels(fields: Fields, source: Source) -> Source:
    if "channels" in fields:
        entries = fields["channels"].items()
        if not entries:
            raise fields["channels"].error(
                "is an empty list. Name channels, or remove it for all of them."
            )
        for entry in entries:
            parse_channels(entry.text(), entry.name)
        source = replace(source, channels=tuple(entry.text() for entry in entries))
    node = fields.get("pick")
    pick = choose(node.text(), ("one", "all", "each"), node.name) if node else "all"
    if node and pick != "all":
        if "channels" not in fields:
            raise node.error('has nothing to pick from. Add "channels: [spacecraft_1, ...]".')
        if source.log and any(source.log.channel):
            raise node.error("does not go with a file that names its own channels. Remove it.")
        source = replace(source, pick=pick)
        limits.COPIES.check(source.copies, node.name, "List fewer channels.")
    return source


def _read_phase(node: Node, context: Context) -> tuple[float, float]:
    fields = node.fields(("from", "until"), "{from: 0 d, until: 90 d}")
    start, end = 0.0, math.inf
    if "from" in fields:
        start = max(context.start.instant(fields["from"], may_be_earlier=True), 0.0)
    if "until" in fields:
        end = context.start.instant(fields["until"])
    if end <= start:
        raise node.error('does not end after it starts. Make "until" later than "from".')
    return start, end


def _read_follow_ons(parent: Fields, before: Distribution) -> tuple[FollowOn, ...]:
    """The chain under the key `then`, which follows an outage that lasts `before`."""
    node = parent.get("then")
    if node is None:
        return ()
    if before == PERMANENT:
        raise node.error("cannot follow a permanent failure. Remove it.")
    keys = ("probability", "after", *DURATION_KEYS, "then")
    fields = node.fields(keys, "{probability: 0.5, duration: 6 h}")
    first = FollowOn(
        probability=share_of(fields["probability"]) if "probability" in fields else 1.0,
        after=time_of(fields["after"]) if "after" in fields else 0.0,
        duration=read_duration(node, fields),
    )
    return (first, *_read_follow_ons(fields, first.duration))


def _oddities(source: Source, horizon: float) -> list[str]:
    found = [source.process.oddity(source, horizon)]
    if source.pick_one and len(source.channels) == 1:
        found.append("picks from one entry, so each event takes out all of that. List the choices.")
    if source.active[0] >= horizon:
        found.append("begins after the mission has ended, so it makes no gaps.")
    return [oddity for oddity in found if oddity]


def write_source(source: Source) -> Document:
    """What `read_source` reads back as the same source."""
    keys = source.process.write()
    if not source.log:
        keys["duration"] = write_distribution(source.duration)
    if source.channels != ("all",) or source.pick != "all":
        keys["channels"] = list(source.channels)
    if source.pick != "all":
        keys["pick"] = source.pick
    if source.active != (0.0, math.inf):
        edges = zip(("from", "until"), source.active, strict=True)
        keys["active"] = {key: write_time(time) for key, time in edges if math.isfinite(time)}
    for rule in source.rules:
        keys |= rule.write()
    parent = keys
    for step in source.then:
        parent["then"] = {
            "probability": step.probability,
            "after": write_time(step.after),
            "duration": write_distribution(step.duration),
        }
        parent = parent["then"]
    keys |= {key: getattr(source, key) for key in _NOTE_KEYS if getattr(source, key)}
    return {key: keys[key] for key in SOURCE_KEYS if key in keys}
