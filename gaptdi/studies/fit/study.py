"""What scenario does an outage log come from, and how well does that fit?"""

import logging
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from typing import Any

from gaptdi.base import units
from gaptdi.base.dates import looks_like_date
from gaptdi.base.errors import InputError
from gaptdi.base.options import describe, option, parse, takes
from gaptdi.base.units import format_time
from gaptdi.core.record import count_samples
from gaptdi.core.recording import Recording
from gaptdi.core.tables import from_rows
from gaptdi.io.file_options import FileOptions
from gaptdi.io.gap_files import open_gaps, read_opened
from gaptdi.io.inputs import Input, InputLike, InputList, names_gaps, open_each
from gaptdi.io.scenario_files import load_scenario
from gaptdi.io.store.result import Result
from gaptdi.montecarlo.workers import Workers
from gaptdi.scenario.model import Scenario
from gaptdi.studies.common.results import result_of
from gaptdi.studies.fit import from_log, from_prior
from gaptdi.studies.fit.check import Stretch, check_tables
from gaptdi.studies.fit.logbook import Logbook

log = logging.getLogger(__name__)


def _parse_until(value: Any, spelling: str) -> float | datetime:
    if looks_like_date(str(value)):
        return units.parse_origin(value, spelling)
    return units.seconds(value, spelling)


@dataclass(frozen=True)
class FitOptions:
    """Which part of a log is fitted, and what is known before it."""

    until: float | datetime | None = option(
        "TIME",
        "Fit the log up to this date, or this long after its start, and score the rest.",
        _parse_until,
        write=lambda until: until.isoformat() if isinstance(until, datetime) else f"{until!r}s",
    )
    prior: Scenario | None = option(
        "FILE",
        "A scenario whose rates the log updates. The log becomes its past.",
        lambda config, _spelling: load_scenario(config),
        write=lambda scenario: scenario.name,
    )


@takes(FitOptions, FileOptions, Workers)
def fit(source: InputLike, **keywords: Any) -> Result:
    """Turn an outage log into a scenario, and set the log beside missions drawn from that.

    Parameters
    ----------
    source : Recording or path
        A file of gaps, or anything else that `read_gaps` takes.

    Returns
    -------
    Result
        With the tables summary, check, causes, counts and tails. Its `scenario` is the fit, so it
        can be the source of any study. `save` also writes that as scenario.yaml.

    Examples
    --------
    >>> week = 7 * 86400
    >>> log = [(week * number, week * number + 3600) for number in range(1, 10)]
    >>> result = gaptdi.fit(log, duration="10 wk")
    >>> result.summary[["events", "pattern", "mean_duration_s"]].values.tolist()
    [[9, 'periodic', 3600.0]]
    """
    options = parse(FitOptions, keywords)
    prior = options.prior
    recording = _read(source, parse(FileOptions, keywords), options)
    whole = Logbook.of(recording)
    whole = _on_mission(whole, prior) if prior else whole
    book = whole.between(0, _last_sample(whole, options.until))
    if prior:
        proposal = from_prior.propose(book, prior)
    else:
        _need_evidence(book)
        proposal = from_log.propose(book, whole.record, recording.requirement)
    scenario = proposal.read()

    fitted, end = book.record.duration, whole.record.duration
    stretches = [Stretch("fitted", 0.0, fitted, replace(scenario, flown=None))]
    if fitted < end:
        stretches.append(Stretch("held_out", fitted, end, scenario))
    with parse(Workers, keywords).open() as executor:
        checks = check_tables(whole, stretches, executor)
    causes = {name: [row[name] for row in proposal.causes] for name in _CAUSE_COLUMNS}
    tables = {"summary": from_rows(proposal.summary), **checks, "causes": causes}
    result = result_of("fit", Input(recording), describe(options), tables, files=proposal.write)
    result.scenario = scenario
    return result


_CAUSE_COLUMNS = ("cause", "source", "events", "days")


def _read(source: InputLike, about_file: FileOptions, options: FitOptions) -> Recording:
    """Beside a prior, a list starts with the mission, and lasts to `until` if it does not say."""
    sources, prior = InputList.of(source, about_file), options.prior
    if len(sources.named) > 1 or source is None:
        raise InputError("fit takes one log. Name a file of gaps, which holds all the rows.")
    (named,) = sources.named
    if prior and not prior.sources:
        raise InputError(f"--prior: {prior.name} has no sources to update. Leave --prior out.")
    if prior and isinstance(named, str | Path) and names_gaps(named):
        file = open_gaps(named, about_file)
        if "duration" in file.needs:
            about_file = _beside(prior, about_file, options.until)
        recording = read_opened(file, about_file)
        log.info("%s", recording)
    else:
        (given,) = open_each(sources)
        if not isinstance(given.missions, Recording):
            raise InputError(
                f"fit takes a log, and {given.setup.name} is a scenario or a run. Name a file "
                "of gaps. A scenario to update goes under --prior."
            )
        recording = given.missions
    if recording.stage != "telemetry":
        log.warning(
            "%s has gaps at the stage %s, and a scenario's are in the telemetry. TDI will widen "
            "those of the fit a second time.",
            recording.name,
            recording.stage,
        )
    return recording


def _beside(prior: Scenario, options: FileOptions, until: float | datetime | None) -> FileOptions:
    date = prior.start.date
    options = replace(options, sample_rate=options.sample_rate or prior.sample_rate)
    if options.t0 is None and not (options.span and options.duration):
        options = replace(options, t0=date)
    if options.duration is None and not options.span and until is not None:
        begins = options.t0 if isinstance(options.t0, datetime) else date
        lead = (date - begins).total_seconds() if date and begins else 0.0
        options = replace(options, duration=max(lead, 0.0) + _seconds_to(until, date or begins))
    return options


def _on_mission(book: Logbook, prior: Scenario) -> Logbook:
    """The part of the log that lies in the prior's mission."""
    record, start, lead = book.record, prior.start, 0.0
    if book.date and start.date:
        lead = (start.date - book.date).total_seconds()
    elif record.t0 and start.seconds is not None:
        lead = start.seconds - record.t0
    elif book.starts_with_row:
        log.warning("The mission is taken to start with the log's first row. If not, give --t0.")
    first = round(lead * record.fs)
    if first < 0:
        raise InputError(
            f"{book.name} starts {format_time(-lead)} after the mission of {prior.name}, so the "
            "time before is unknown. Give --t0 as the mission's start, if the log is whole."
        )
    last = min(record.samples, first + count_samples(prior.record.duration, record.rate))
    if last <= first:
        raise InputError(
            f"{book.name} ends before the mission of {prior.name} starts. Check --t0 and start."
        )
    if last - first < record.samples:
        log.warning(
            "%s reaches outside the mission of %s, and is cut to it.", book.name, prior.name
        )
    return replace(book.between(first, last), date=start.date or book.date)


def _seconds_to(until: float | datetime, date: datetime | None) -> float:
    if not isinstance(until, datetime):
        seconds = until
    elif date is None:
        raise InputError(
            "--until is a date, and the log has none. Give a time from its start, such as 200d."
        )
    else:
        seconds = (until - date).total_seconds()
    if seconds <= 0:
        raise InputError("--until is not after the log's start. Give a later time.")
    return seconds


def _last_sample(book: Logbook, until: float | datetime | None) -> int:
    if until is None:
        return book.record.samples
    last = count_samples(_seconds_to(until, book.date), book.record.rate)
    if last > book.record.samples:
        raise InputError(
            f"--until is after the log's end, {format_time(book.record.duration)} from its start. "
            "Give an earlier time, or leave it out."
        )
    return last


def _need_evidence(book: Logbook) -> None:
    length = format_time(book.record.duration)
    if not book.time_up:
        raise InputError(
            f"{book.name} has no time up in the {length} to be fitted, so it gives no rate. "
            "Give the whole time that was watched, with --t0 and --duration."
        )
    if not book.began(book.gaps.start).any():
        raise InputError(
            f"{book.name} has no gap that begins in the {length} to be fitted. Fit more of it, or "
            "update a scenario's rates with --prior."
        )
