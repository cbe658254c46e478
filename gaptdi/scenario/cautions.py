"""Cautions about a scenario that is valid, but that more often shows a mistake than a wish.

Most are of two kinds. A list, a log or a window covers less than the mission, so that the rest
looks better or worse than it would be. Or the log of the flown part disagrees with the sources.
The *flown part* is the start of the mission, up to its key `until`. It is read from a log of
outages, and only the rest is drawn. Each message begins with the line of the key that it is about.

A distribution's `at(u)` is its quantile `u`, and a source's `period(u)` is the mean time between
its events at that quantile of its rate.
"""

import math
import re
from collections import Counter
from collections.abc import Sequence
from datetime import timedelta

import numpy as np
from numpy.typing import ArrayLike

from gaptdi.base.notes import announce, notice
from gaptdi.base.time_scales import read_zone
from gaptdi.base.units import DAY, YEAR, format_time, parse_date
from gaptdi.core.channels import ALL
from gaptdi.scenario.calendar import Window
from gaptdi.scenario.distributions import ALMOST_ONE, PERMANENT, Fixed
from gaptdi.scenario.downlink import RECORDER, Downlink
from gaptdi.scenario.flown import Flown, choice_of
from gaptdi.scenario.model import Scenario, exposure_of
from gaptdi.scenario.source import Source

_NOTICEABLE_SHARE = 1e-3
"""An initial state that moves the duty cycle by more than this gets a notice."""
_FEWEST_FOR_A_PATTERN = 5
"""Fewer events than this say nothing of how often they come."""


def caution_about(scenario: Scenario) -> None:
    """Announce every caution about a scenario that has passed its checks."""
    for note in scenario.cautions:
        announce(note)
    for mode in scenario.drawn_modes:
        _check_timing(mode, scenario)
    for source in scenario.drawn_sources:
        _check_keys_have_effect(source, scenario)
        _explain_initial_state(source, scenario)
        _check_list_covers_mission(source, scenario)
        _check_rows_are_events(source, scenario)
        if source.periodic:
            _check_summer_time(source, source.period(0.5), scenario)
    for window in scenario.windows:
        _check_window_settings(window, scenario)
        _check_window_covers_mission(window, scenario)
        if window.every:
            _check_summer_time(window, window.every, scenario)
    if scenario.downlink:
        _check_downlink(scenario.downlink, scenario)
    if scenario.flown:
        _check_log_is_used(scenario.flown, scenario)
        _check_log_agrees(scenario.flown, scenario)


def _instant(seconds: float, scenario: Scenario) -> str:
    """An instant for a message: a date if the mission has one."""
    date = scenario.start.date
    if date is None:
        return f"{format_time(seconds)} in"
    return f"on {date + timedelta(seconds=seconds):%Y-%m-%d}"


def _is_unusually_long(pause: float, usual_pauses: ArrayLike, span: float) -> bool:
    """Whether a pause is thrice any of the usual ones, and a fair part of the `span`."""
    return bool(pause > 3 * np.max(usual_pauses, initial=0) and pause > span / 50)


def _check_timing(source: Source, scenario: Scenario) -> None:
    """Caution about a source, or a failure mode, whose events may not come as they are meant to."""
    horizon, typical, period = scenario.record.duration, source.duration.at(0.5), source.period(0.5)
    first_at = source.first_at if isinstance(source.first_at, float) else 0.0
    if source.periodic and period < typical < math.inf:
        source.node.caution(
            "gaps-run-together",
            f"lasts {format_time(typical)}, longer than its period of {format_time(period)}, so "
            "its gaps run into one.",
        )
    if source.periodic and source.first_at is None and horizon * (1 - 1e-9) <= period < math.inf:
        doubt = "is first due one period in, when the mission is over. Set first_at to be earlier."
        source.node.caution("source-never-occurs", doubt)
    if max(first_at, source.active[0]) >= horizon:
        doubt = "begins after the mission has ended, so it makes no gaps."
        source.node.caution("source-never-occurs", doubt)
    if source.time_to_failure and source.time_to_failure.at(1e-12) >= horizon:
        source.node.caution(
            "source-never-occurs",
            "has a life that, as written, outlasts the mission, so it never fails. For a life of "
            "some length on average, write a distribution, as in {exponential: {mean: 10 yr}}.",
        )
    if source.at and source.at[-1] >= horizon:
        doubt = "has times after the mission's end. They make no gaps."
        source.node.caution("times-after-mission", doubt)
    if source.every and not source.is_planned and not isinstance(source.every, Fixed):
        source.node.caution(
            "distribution-under-every",
            "has a distribution under every or mtbf, which draws one Poisson rate for each "
            "mission. For the life of a part write time_to_failure, and for an uncertain rate "
            "rate_per_year.",
        )


def _check_keys_have_effect(source: Source, scenario: Scenario) -> None:
    """Caution about keys of a source that do less than they seem to."""
    if source.pick != "all" and len(source.channels) == 1:
        doubt = "picks from one entry, so each event takes out all of that. List them, in [ ]."
        source.node.caution("key-without-effect", doubt)
    if source.spares and source.duration == PERMANENT:
        doubt = "has spares and no use for them. For permanent, write how long a replacement takes."
        source.node.caution("key-without-effect", doubt)
    if source.max_deferral is not None and not scenario.protected:
        doubt = "has a max_deferral that has no effect, as there are no protected periods."
        source.node.caution("key-without-effect", doubt)
    if not source.redundant_units and (source.standby is not None or source.switch_over):
        source.node.caution(
            "key-without-effect",
            "needs all of its units, so none is in standby and none takes over. For redundancy, "
            "set needs below units.",
        )
    if source.unit_count == 1 and any(mode.common_cause for mode in source.failure_modes):
        doubt = "has a common_cause that has no effect, as there is only one unit."
        source.node.caution("key-without-effect", doubt)
    if scenario.flown and source.redundant_units:
        source.node.caution(
            "units-taken-as-working",
            "is forecast with all of its units working at until, as a log of outages does not "
            "tell which have failed. Lower units by any that are lost.",
        )


def _check_downlink(downlink: Downlink, scenario: Scenario) -> None:
    """Caution about a link that carries less than is taken, and about what it cannot know."""
    carried = downlink.speed * scenario.passes.open_share * (1 - downlink.missed)
    if carried < 1 - 1e-9:
        fate = "without end" if downlink.storage is None else "until the recorder overflows"
        downlink.node.caution(
            "downlink-overloaded",
            f"can never keep up: on average its passes carry "
            f"{100 * (1 - carried):.3g}% less than is taken, so the backlog grows by "
            f"{format_time((1 - carried) * DAY)} a day {fate}. It takes a rate above "
            f"{downlink.rate / carried / 1000:.6g} kbit/s.",
        )
    if downlink.packets and downlink.packets.duration.at(0.5) < scenario.record.dt:
        downlink.node.caution(
            "packets-shorter-than-a-sample",
            f"has packets of {format_time(downlink.packets.duration.at(0.5))}, and a "
            f"sample comes every {format_time(scenario.record.dt)}. Only a packet that holds the "
            "instant of a sample makes a gap. If a sample needs all its packets, more are lost.",
        )
    if scenario.flown:
        notice(
            "backlog-not-in-log",
            f"{downlink.node.name} is taken to have missed no pass before until, as a log of "
            "outages does not tell the backlog.",
        )


def _explain_initial_state(source: Source, scenario: Scenario) -> None:
    """Say so if another key has changed the default initial state, and that matters."""
    if source.initial_state or source.starts_steady or source.process != "poisson":
        return
    if scenario.flown or source.active[0] or source.duration == PERMANENT:
        return
    # Outages that are under way at the start take about rate * duration**2 / 2 seconds.
    horizon = scenario.record.duration
    duration = min(source.duration.rough_mean(), horizon)
    if source.copies * duration**2 / 2 > _NOTICEABLE_SHARE * horizon * source.period(0.5):
        notice(
            "initial-state",
            f"{source.node.name} is taken to be working when the mission starts, as it has keys of "
            "operations. Without those, an outage could be under way: see the key initial_state.",
            source.path,
        )


def _check_list_covers_mission(source: Source, scenario: Scenario) -> None:
    times = source.log.start if source.log else source.at or ()
    if len(times) < _FEWEST_FOR_A_PATTERN:
        return
    horizon, last = scenario.record.duration, max(source.log.end if source.log else times)
    rest = min(source.active[1], horizon) - max(last, scenario.flown.until if scenario.flown else 0)
    if rest > horizon / 10 and _is_unusually_long(rest, np.diff(sorted(times)), horizon):
        is_protected = source.gap_type == "protected"
        remedy = "" if is_protected else ", or say where it ends with active.until"
        source.node.caution(
            "list-ends-early",
            f"has its last event {_instant(last, scenario)}, so the last "
            f"{format_time(rest)} of the mission have none. Extend the list{remedy}.",
        )


def _check_rows_are_events(source: Source, scenario: Scenario) -> None:
    """Caution if a log has a row for each channel of an outage, and its events are counted."""
    is_counted = source.queue or source.then or source.spares is not None
    if source.log and (is_counted or source.key in scenario.dependencies.trigger.values()):
        repeats = len(source.log.start) - len({*zip(source.log.start, source.log.end, strict=True)})
        if repeats:
            source.node.caution(
                "rows-counted-apart",
                f"has {repeats:,} rows with the times of another row. Each is an event of its own "
                "for a queue, spares, a trigger or a follow-on. If they are one outage, join their "
                "channels in one row, as in sci_12+sci_21.",
            )


def _check_window_settings(window: Window, scenario: Scenario) -> None:
    date, listed = scenario.start.date, window.listed_times
    if window.every and window.duration >= window.every:
        doubt = "is open for as long as its period, so it never closes."
        window.node.caution("window-never-closes", doubt)
    is_weekly = window.every == 7 * DAY and "first_at" not in window.nodes
    if is_weekly and date and date.weekday():
        window.node.caution(
            "week-starts-with-mission",
            f"opens each {date:%A}, the day on which the mission starts. For working "
            'days, write "days: Mon-Fri".',
        )
    if window.repeat and listed and max(listed) - min(listed) > 1.01 * window.repeat:
        window.node.caution(
            "list-overlaps-itself",
            f"lists {format_time(max(listed) - min(listed))}, and repeats sooner than "
            "that, so it opens more often than the list says. Lengthen repeat.",
        )


def _check_window_covers_mission(window: Window, scenario: Scenario) -> None:
    """Caution if a window that a source needs is missing from the start or the end of its time."""
    users = [s for s in scenario.drawn_modes if window.name in (*s.during, *s.wait_for)]
    waiting = [s for s in users if s.is_planned or window.name in s.wait_for]
    if scenario.downlink and window.name in scenario.downlink.during:
        users, waiting = [*users, RECORDER], [*waiting, RECORDER]
    is_exception = any(window.name in (other.exceptions or ()) for other in scenario.windows)
    if not (users or is_exception):
        return
    horizon, flown_until = scenario.record.duration, scenario.flown.until if scenario.flown else 0.0
    opens, closes = scenario.open_time([window.name]).intervals
    if not len(opens) or not (waiting or len(opens) >= _FEWEST_FOR_A_PATTERN):
        return
    begins = max(min((s.active[0] for s in users), default=0.0), flown_until)
    ends = min(max((s.active[1] for s in users), default=horizon), horizon)
    pauses = window.every or opens[1:] - closes[:-1]
    effect = "nothing that waits for it is done" if waiting else "it is closed"
    listed = window.listed_times or ()
    if waiting and window.repeat and len(listed) >= _FEWEST_FOR_A_PATTERN:
        pause = window.repeat - (max(listed) - min(listed))
        if _is_unusually_long(pause, np.diff(sorted(listed)), window.repeat):
            window.node.caution(
                "list-repeats-late",
                f"does not open for {format_time(pause)} before each repeat, and "
                f'{effect} then. If it should go on, write "repeat: {_period_of(listed)}".',
            )
    if _is_unusually_long(ends - max(closes[-1], begins), pauses, horizon):
        remedy = f'Extend the list, or have it come again with "repeat: {_period_of(listed)}".'
        window.node.caution(
            "window-ends-early",
            f"opens for the last time {_instant(opens[-1], scenario)}, so {effect} in "
            f"the last {format_time(ends - closes[-1])}. "
            + (remedy if window.listed_times else "Check its exceptions."),
        )
    if _is_unusually_long(opens[0] - begins, pauses, horizon):
        window.node.caution(
            "window-starts-late",
            f"first opens {_instant(opens[0], scenario)}, so {effect} in the "
            f"{format_time(opens[0] - begins)} before that. Check its times against the start.",
        )


def _period_of(times: Sequence[float]) -> str:
    """The time after which a list could come again with no pause: whole days, or a year."""
    span = (max(times) - min(times)) * len(times) / (len(times) - 1) if times[1:] else YEAR
    return "1 yr" if abs(span / YEAR - 1) < 0.02 else f"{max(math.ceil(span / DAY - 0.01), 1)} d"


def _check_summer_time(periodic: Source | Window, period: float, scenario: Scenario) -> None:
    """Caution if whole days are counted from a local time in a zone whose clocks change."""
    anchor = periodic.nodes.get("first_at")
    if anchor is None or parse_date(anchor.text()) is None:
        anchor = scenario.start.nodes.get("date")
    name = anchor and re.search(r"[A-Za-z]+(/[\w+-]+)+", anchor.text())
    zone, date = name and read_zone(name[0]), scenario.start.date
    if not (name and zone and date) or not math.isfinite(period) or period % DAY:
        return
    days = np.linspace(0, min(scenario.record.duration / DAY, 366), 13).tolist()
    if len({(date + timedelta(day)).astimezone(zone).utcoffset() for day in days}) > 1:
        periodic.node.caution(
            "summer-time",
            f"counts days of 24 h, so its local time moves by an hour when the clocks "
            f"of {name[0]} change. For a fixed local time, use a window with hours and zone.",
        )


def _check_log_is_used(flown: Flown, scenario: Scenario) -> None:
    """Caution about rows of the flown log that count for less than they seem to."""
    later = sum(start >= flown.until for start in flown.log.start)
    if later:
        doubt = f"has {later} rows that start at or after until. They are not used."
        flown.node.caution("rows-after-until", doubt)
    blank = {key for key, cell in zip(flown.causes, flown.log.channel, strict=True) if not cell}
    if names := ", ".join(
        s.name for s in scenario.sources if s.key in blank and ALL not in s.choices
    ):
        flown.node.caution(
            "flown-rows-take-all-channels",
            f"has rows of {names} that name no channel. They take out all the channels, and not "
            "just those of their source. Name theirs in a column with the title channel.",
        )
    unknown = [source for source in flown.others if source.key in flown.outages]
    if unknown and scenario.sources:
        names = ", ".join(source.name for source in unknown[:5])
        flown.node.caution(
            "cause-not-forecast",
            f"has causes that are no source of the scenario: {names}"
            f"{' and others' if unknown[5:] else ''}. They count in the past, and are not "
            "forecast.",
        )
    for source in unknown:
        if any(outage.end is None for outage in flown.outages[source.key]):
            flown.node.caution(
                "open-outage-cut",
                f"has an outage of {source.name} with no end, and no source gives its "
                "duration. It ends at until.",
            )


def _check_log_agrees(flown: Flown, scenario: Scenario) -> None:
    """Caution where the flown log cannot have come from the scenario's sources."""
    starts = [start for start in flown.log.start if start < flown.until]
    quiet, pauses = flown.until - max(flown.log.end, default=0.0), np.diff(sorted(starts))
    if len(starts) >= _FEWEST_FOR_A_PATTERN and _is_unusually_long(quiet, pauses, flown.until):
        flown.node.caution(
            "log-ends-early",
            f"has no outage in the last {format_time(quiet)} before until, and that "
            "time counts as free of gaps. If the log just ends there, write an earlier until.",
        )
    absent, overdrawn = [], []
    for source in scenario.sources:
        outages = flown.outages.get(source.key, [])
        if source.rate_key and not outages and not source.redundant_units:
            exposure = exposure_of(scenario, source, np.zeros(1), np.array([flown.until]))[0]
            fewest_expected = exposure / source.period(0.05)
            if fewest_expected >= (2 if source.periodic else _FEWEST_FOR_A_PATTERN):
                absent.append(source.name)
        is_final = all(mode.duration == PERMANENT for mode in source.failure_modes)
        spares = 0 if is_final else source.spares
        follows = flown.follow_ons(source, outages)  # 0 unless an outage is the sequel of another
        events = [outage for outage, number in zip(outages, follows, strict=True) if not number]
        _check_open_outages(source, [o.start for o in events if o.end is None], flown)
        ended = [o for o in events if o.end is not None and o.end < scenario.record.duration]
        # Each set of channels has its own spares, and rows with one start are one repair.
        repairs = Counter(choice for choice, _ in {(choice_of(source, o), o.start) for o in ended})
        if spares is not None and max(repairs.values(), default=0) > spares:
            overdrawn.append(source.name)
    if absent:
        flown.node.caution(
            "source-absent-from-log",
            f"has no outage of {', '.join(absent)}, though the scenario expects some "
            "by until. None is drawn in the flown part, so add any that the log leaves out.",
        )
    if overdrawn:
        flown.node.caution(
            "more-repairs-than-spares",
            f"has more repairs of {', '.join(overdrawn)} than the scenario allows. "
            "They count as repaired, and the next failure is permanent. Check its spares, or "
            'write "ongoing" for the end of an outage that is not over.',
        )


def _check_open_outages(source: Source, starts: list[float], flown: Flown) -> None:
    """Caution if an outage with no end has lasted longer than any that its source can draw."""
    if not starts or source.queue or source.wait_for or source.can_be_permanent or source.has_units:
        return
    if (lasted := flown.until - min(starts)) > 1.1 * source.duration.at(ALMOST_ONE):
        flown.node.caution(
            "outage-overdue",
            f"has an outage of {source.name} that has lasted {format_time(lasted)} and is not "
            "over, which is longer than its duration allows. The forecast ends it at once.",
        )
