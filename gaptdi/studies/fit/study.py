"""`fit`: which scenario does an outage log come from, and how well does that scenario fit it?

A scenario describes the random sources of gaps in a mission, and a *prior* is one that was written
before the log. This module reads the log, lines it up with the prior's mission, and chooses the
part to fit. Without a prior, `from_log.py` fits a scenario by maximum likelihood. With one,
`from_prior.py` updates its rates by Bayes' rule. Either way a predictive check then sets the log,
and any part of it that `--until` held out, beside missions drawn from the result.

A `book` is a log sorted by cause, and its `record` is its grid of samples. *Time up* is the time in
no gap. A scenario's *past*, under its key `flown`, is a log that all its missions begin with.
"""

from dataclasses import asdict, dataclass, replace
from datetime import datetime
from pathlib import Path
from typing import Any

from gaptdi.base import units
from gaptdi.base.dates import looks_like_date
from gaptdi.base.errors import InputError
from gaptdi.base.notes import Note, adopt, announce, caution, collecting, notice
from gaptdi.base.options import describe, option, parse
from gaptdi.base.units import DAY, format_time
from gaptdi.core.gaps import Gaps
from gaptdi.core.record import count_samples
from gaptdi.core.recording import Recording
from gaptdi.core.tables import Table, from_rows
from gaptdi.io.file_options import FileOptions
from gaptdi.io.gap_files import open_gaps, read_opened
from gaptdi.io.inputs import Input, InputLike, InputList, is_gap_file, open_each
from gaptdi.io.scenario_files import load_scenario
from gaptdi.io.store.result import Result
from gaptdi.montecarlo.workers import Workers
from gaptdi.scenario.model import Scenario
from gaptdi.studies.cautions import not_among, notes_to_pass_on
from gaptdi.studies.fit.fitted_scenario import FittedScenario
from gaptdi.studies.fit.from_log import scenario_from_log
from gaptdi.studies.fit.from_prior import on_mission, scenario_from_prior
from gaptdi.studies.fit.logbook import Logbook
from gaptdi.studies.fit.predictive_check import CheckedPart, check_tables, conclusion
from gaptdi.studies.results import result_of, study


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


@study(FitOptions, FileOptions, Workers)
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
        can be the input of any study. `save` also writes that as scenario.yaml.

    Examples
    --------
    >>> week = 7 * 86400
    >>> log = [(week * number, week * number + 3600) for number in range(1, 10)]
    >>> result = gaptdi.fit(log, duration="10 wk")
    >>> result.summary[["events", "pattern", "mean_duration_s"]].values.tolist()
    [[9, 'periodic', 3600.0]]
    """
    with collecting() as notes:
        return _fit(source, keywords, notes)


def _fit(source: InputLike, keywords: dict[str, Any], notes: list[Note]) -> Result:
    """The work of `fit`. `notes` collects its notices and cautions, for the scenario file."""
    options = parse(FitOptions, keywords)
    prior = options.prior
    adopt(prior.notes if prior else ())
    with collecting(silent=True) as on_reading:
        recording = _read(source, parse(FileOptions, keywords), options)
    for note in on_reading:
        if note.code != "log-row-has-no-end":  # a fit does not end such a row, but censors it
            announce(note)
    whole = Logbook.of(recording)
    whole = on_mission(whole, prior) if prior else whole
    book = whole.between(0, _samples_to_fit(whole, options.until))
    if prior:
        fitted = scenario_from_prior(book, prior)
    else:
        _refuse_without_rates(book)
        fitted = scenario_from_log(book, whole.record, recording.requirement)
    scenario = fitted.read()
    for note in not_among(scenario.notes, notes):
        if note.level == "caution" and note.code != "cause-not-forecast":  # the fit has said so
            announce(note)

    # With its past, a forecast would only repeat the part of the log that it was fitted to.
    until, end = book.record.duration, whole.record.duration
    parts = [CheckedPart("fitted", 0.0, until, replace(scenario, flown=None))]
    if until < end:
        parts.append(CheckedPart("held_out", until, end, scenario))
    with parse(Workers, keywords).open() as executor:
        checks = check_tables(whole, parts, _events_by_source(whole, fitted), executor)
    fitted = fitted.with_cautions(_still_holding(notes, prior))
    summary = from_rows(map(asdict, fitted.summary))
    tables = {"summary": summary, **checks, "causes": _causes_table(book, fitted)}
    log, settings, finding = Input(recording), describe(options), conclusion(checks["check"])
    result = result_of("fit", log, settings, tables, conclusions=[finding], files=fitted.write)
    result.scenario = fitted.read()
    return result


def _still_holding(notes: list[Note], prior: Scenario | None) -> list[Note]:
    """The notes that hold for the fitted scenario, and that it cannot work out for itself.

    The scenario itself warns of a logged cause for which it has no source. If the prior had a past,
    the cautions from that past's predictive check are out of date: the check has been made again.
    """
    if prior is None:
        return notes
    checks = ("fit-check-failed", "fit-source-misfit") if prior.flown else ()
    outdated = [note for note in prior.cautions if note.code in checks]
    current = (note for note in notes_to_pass_on(prior, notes) if note not in outdated)
    return [note for note in current if note.code != "fit-cause-not-in-prior"]


def _events_by_source(book: Logbook, fitted: FittedScenario) -> dict[str, Gaps]:
    """The logged events of each source that is to be checked: those with no caution so far."""
    events: dict[str, list[Gaps]] = {row.source: [] for row in fitted.summary if not row.note}
    for cause in book.causes:
        source = fitted.source_names.get(cause.name)
        if source in events:
            events[source].append(cause.events)
    return {source: Gaps.union(parts) for source, parts in events.items()}


def _causes_table(book: Logbook, fitted: FittedScenario) -> Table:
    """For each cause of the log: the source that it counts for, its events, and their days."""
    events = {cause.name: cause.events for cause in book.causes}
    return {
        "cause": list(fitted.source_names),
        "source": list(fitted.source_names.values()),
        "events": [len(events[cause]) for cause in fitted.source_names],
        "days": [events[cause].samples * book.record.dt / DAY for cause in fitted.source_names],
    }


def _read(source: InputLike, about_file: FileOptions, options: FitOptions) -> Recording:
    """Open the one log that is named."""
    inputs, prior = InputList.of(source, about_file), options.prior
    if len(inputs.named) > 1 or source is None:
        raise InputError("fit takes one log. Name a file of gaps, which holds all the rows.")
    (named,) = inputs.named
    if prior and not prior.sources:
        raise InputError(f"--prior: {prior.name} has no sources to update. Leave --prior out.")
    if prior and isinstance(named, str | Path) and is_gap_file(named):
        file = open_gaps(named, about_file)
        if "duration" in file.needs:
            about_file = _with_defaults_from(prior, about_file, options.until)
        recording = read_opened(file, about_file)
        notice("input-read", str(recording))
    else:
        (opened,) = open_each(inputs)
        if not isinstance(opened.missions, Recording):
            raise InputError(
                f"fit takes a log, and {opened.setup.name} is a scenario or a run. Name a file "
                "of gaps. A scenario to update goes under --prior."
            )
        recording = opened.missions
    if recording.stage != "telemetry":
        caution(
            "fit-past-telemetry",
            f"{recording.name} has gaps at the stage {recording.stage}, and a scenario's are in "
            "the telemetry. TDI will widen those of the fit a second time.",
        )
    return recording


def _with_defaults_from(
    prior: Scenario, options: FileOptions, until: float | datetime | None
) -> FileOptions:
    """Fill in what a list of gaps does not say about its record, from the prior and `until`.

    The list then starts with the mission, has its sample rate, and lasts to `until`.
    """
    mission_date = prior.start.date
    options = replace(options, sample_rate=options.sample_rate or prior.sample_rate)
    if options.t0 is None and not (options.span and options.duration):
        options = replace(options, t0=mission_date)
    if options.duration is None and not options.span and until is not None:
        # `until` counts from the mission's start, which comes `delay` seconds after the log's.
        log_date = options.t0 if isinstance(options.t0, datetime) else mission_date
        delay = (mission_date - log_date).total_seconds() if mission_date and log_date else 0.0
        seconds = _seconds_to(until, mission_date or log_date)
        options = replace(options, duration=delay + seconds if delay + seconds > 0 else seconds)
    return options


def _seconds_to(until: float | datetime, date: datetime | None) -> float:
    """`--until` in seconds from the start, whose date is `date`."""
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


def _samples_to_fit(book: Logbook, until: float | datetime | None) -> int:
    """How many of the log's samples come before `until`."""
    if until is None:
        return book.record.samples
    samples = count_samples(_seconds_to(until, book.date), book.record.rate)
    if samples > book.record.samples:
        raise InputError(
            f"--until is after the log's end, {format_time(book.record.duration)} from its start. "
            "Give an earlier time, or leave it out."
        )
    return samples


def _refuse_without_rates(book: Logbook) -> None:
    """Refuse a log from which no rate can be estimated."""
    length = format_time(book.record.duration)
    if not book.time_up:
        raise InputError(
            f"{book.name} has no time up in the {length} to be fitted, so it gives no rate. "
            "Give the whole time that was watched, with --t0 and --duration."
        )
    if not book.began_in_record(book.gaps.start).any():
        raise InputError(
            f"{book.name} has no gap that begins in the {length} to be fitted. Fit more of it, or "
            "update a scenario's rates with --prior."
        )
