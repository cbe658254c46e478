"""The study `repair`: fill short gaps in real beatnotes, so that TDI keeps its data there.

The beatnotes are the frequencies that LISA's 18 interferometers measure. Time-delay interferometry
(TDI) combines delayed copies of them to cancel the laser noise, and X2 is one such combination. The
method is least-squares inpainting, in `gaptdi.imputation`: the missing samples get the values that
minimise whitened TDI. A gap's *residual* is the level of whitened TDI at the filled gap, divided by
its level in the clean data nearby. The fill is kept only if the residual is near one.

A `Plan` has the gaps, the `obstacles` (for each gap, why it cannot be filled, or ""), and the
samples at which TDI is `defined` once the rest are filled. It cuts the record into stretches of
some hours. Workers fill and check each on its own, and memory holds only a few at a time.
"""

import copy
import functools
import logging
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np

from gaptdi.base import progress, units
from gaptdi.base.arrays import Floats
from gaptdi.base.errors import InputError
from gaptdi.base.filesystem import check_space
from gaptdi.base.limits import Limit
from gaptdi.base.notes import caution, collecting
from gaptdi.base.options import option, parse, same_option, takes, time_option
from gaptdi.core.channels import ALL, BEATNOTES, LINKS, channel_names
from gaptdi.core.orbit import FixedArms
from gaptdi.core.record import TDI_RATE, count_samples
from gaptdi.core.tables import Row, Table, from_rows
from gaptdi.imputation.costs import LONGEST_GAP
from gaptdi.imputation.filling import NOISE_SAMPLES, Beatnotes, Outcome, fill_gaps
from gaptdi.imputation.michelson import Michelsons, footprint
from gaptdi.imputation.plan import CONTEXT, Plan
from gaptdi.io.data import beatnotes as stored
from gaptdi.io.data.beatnotes import Fill, StoredBeatnotes
from gaptdi.io.store.publishing import new_file
from gaptdi.io.store.result import Result
from gaptdi.io.tdi_options import parse_tdi
from gaptdi.montecarlo.workers import Workers
from gaptdi.tdi.settings import Tdi

log = logging.getLogger(__name__)

REPAIRED_SAMPLES = Limit(1_000, "samples in a gap that is to be repaired")
COLUMNS = ("start_s", "end_s", "channels", "repaired", "residual", "reason")
_MARGIN = NOISE_SAMPLES // 2 + 2 * CONTEXT
"""The samples read on each side of a stretch, to measure the noise and inform the fills."""
_SPARE_KNOTS = 8
"""The spline of a light time runs this many knots beyond each end, where it is least accurate."""


@dataclass(frozen=True)
class RepairOptions:
    """Which gaps to fill, and where the copy goes."""

    out: str | Path | None = option("FILE", "The copy to write.", required=True)
    up_to: float = time_option("The longest gap to fill. Default: 2min.", default=LONGEST_GAP)
    sample_rate: Fraction = option(
        "RATE",
        "The sample rate of channels that are given as a dictionary. Default: 4Hz.",
        units.parse_sample_rate,
        default=TDI_RATE,
    )
    light_time: Any = same_option(Tdi, "light_time")
    light_times: Any = same_option(Tdi, "light_times")
    orbits: Any = same_option(Tdi, "orbits")
    jobs: int | str | None = same_option(Workers, "jobs")


@takes(RepairOptions)
def repair(data: Any, out: str | Path | None = None, **keywords: Any) -> Any:
    """Fill the short gaps in the beatnotes, so that TDI still cancels the laser noise there.

    A gap that cannot be brought down to the noise stays NaN, and a caution says why.

    Parameters
    ----------
    data : path, dict or pytdi.Data
        A lisainstrument file, or the 18 beatnotes in hertz, named like `sci_12`. They are not
        changed. Light times come from the options, or else from the data: a dictionary may have
        them as `d_12` and so on.
    out : path
        The copy to write, for a file.

    Returns
    -------
    Result, dict or pytdi.Data
        For a file, a result whose summary has a row for each gap. Otherwise a copy of `data`.

    Examples
    --------
    >>> import numpy as np
    >>> rng, links = np.random.default_rng(0), ("12", "23", "31", "13", "32", "21")
    >>> noise = {f"{kind}_{link}": np.diff(rng.normal(0, 1e-5, 6000))
    ...          for kind in ("sci", "ref", "tmi") for link in links}
    >>> noise["sci_12"][3000] = np.nan
    >>> bool(np.isfinite(gaptdi.repair(noise)["sci_12"]).all())
    True
    """
    tdi = parse_tdi(keywords)
    options = parse(RepairOptions, keywords | {"light_times": None})  # `tdi` has those already
    if "sample_rate" in keywords and not isinstance(data, Mapping):
        name = data if isinstance(data, str | Path) else f"A {type(data).__name__}"
        raise InputError(f"{name} states its sample rate. Leave --sample-rate out.")
    if isinstance(data, str | Path):
        return _repair_file(Path(data), out, options, tdi)
    if out is not None:
        raise InputError("The data are in memory, so their copy is returned. Leave out `out`.")
    if isinstance(data, Mapping):
        channels, delays, rate = data, data, options.sample_rate
    elif hasattr(data, "measurements") and hasattr(data, "delays"):
        channels, delays = data.measurements, data.delays
        rate = units.parse_sample_rate(data.fs, "fs")
    else:
        raise InputError(f"A {type(data).__name__} is not data. Give a path, a dict or pytdi.Data.")
    repairing = _Repair(stored.beatnotes_in_memory(channels, delays, rate), options, tdi)
    repaired = {name: _copy_of(series) for name, series in channels.items()}
    for channel, start, hertz in repairing.fills():
        repaired[BEATNOTES[channel]][start : start + hertz.shape[1]] = hertz[0]
    repairing.summarise_and_caution()  # only the cautions are wanted
    if isinstance(data, Mapping):
        return repaired
    data = copy.copy(data)
    data.measurements = repaired
    return data


def _copy_of(series: Any) -> Any:
    """A copy that shares no samples with the original. A dataset of h5py becomes an array."""
    is_dataset = hasattr(series, "read_direct")
    return series[()] if is_dataset else copy.deepcopy(series)


def _repair_file(
    original: Path, out: str | Path | None, options: RepairOptions, tdi: Tdi
) -> Result:
    if out is None or str(out) in ("-", ""):
        raise InputError(f"Name the file for the repaired copy of {original} with --out.")
    target = Path(out)
    with collecting() as notes:
        with (
            stored.beatnotes_in_file(original) as beatnotes,
            new_file(target, stored.is_our_repair, wait=False) as path,
        ):
            check_space(path.parent, original.stat().st_size, "Choose an --out on another disk.")
            repairing = _Repair(beatnotes, options, tdi)
            stored.write_repaired_copy(original, path, repairing.fills())
        summary = repairing.summarise_and_caution()
    count = sum(row["repaired"] for row in summary)
    log.info(
        "Wrote %s: a copy of %s, with %d of %d gaps filled.", target, original, count, len(summary)
    )
    tables = {"summary": from_rows(summary, COLUMNS), "example": repairing.example}
    origin = {"name": original.name, "file": str(original)}
    return Result(tables, None, target.with_suffix(""), origin, study="repair", notes=notes)


class _Repair:
    """The repair of one record."""

    def __init__(self, beatnotes: StoredBeatnotes, options: RepairOptions, tdi: Tdi) -> None:
        self._beatnotes, self._jobs, record = beatnotes, options.jobs, beatnotes.record
        self._arms = tdi.arms(record, beatnotes.orbit)
        longest = count_samples(options.up_to, record.rate)
        REPAIRED_SAMPLES.check(longest, "--up-to", "Choose a shorter time.")
        reach = footprint(self._arms.light_times, record.fs)
        self._plan = Plan.of(beatnotes.missing, record.samples, reach, longest)
        self._outcome = Outcome()
        self.example: Table = {}
        """X2 around the first gap that was repaired: with the gap, interpolated, and repaired."""

    def fills(self) -> Iterator[Fill]:
        """Do the work, and give the values for each gap that passes its check."""
        tasks: Any = (self._task(start, end) for start, end in self._plan.tasks())
        with (
            Workers(self._jobs).open() as executor,
            progress.track("gaps", self._plan.obstacles.count("")) as advance,
        ):
            answers: Any = executor.map(tasks)
            for outcome, fills, example in answers:
                self._outcome.residuals |= outcome.residuals
                self._outcome.failures |= outcome.failures
                self._outcome.excess = max(self._outcome.excess, outcome.excess)
                self.example = self.example or example
                advance(len(outcome.residuals.keys() | outcome.failures.keys()))
                yield from fills

    def _task(self, start: int, end: int) -> Any:
        """A call that fills the gaps from sample `start` to `end`, with the data that it needs."""
        record = self._beatnotes.record
        first, last = max(start - _MARGIN, 0), min(end + _MARGIN, record.samples)
        # A file may hold each beatnote in two forms: its fluctuations, then its total frequency.
        # The first form is inpainted, and the totals are then filled to match.
        forms, plan = self._beatnotes.read(first, last), self._plan.within(first, last)
        data = Beatnotes(forms[0], self._light_times(first, last), record.fs, first)
        return functools.partial(_fill_stretch, data, forms[1:], plan, start, end, not self.example)

    def _light_times(self, first: int, last: int) -> dict[str, Floats]:
        """The light times at each sample, by a spline: total frequencies need smooth slopes."""
        from scipy.interpolate import CubicSpline

        arms, record = self._arms, self._beatnotes.record
        if isinstance(arms, FixedArms):
            return {link: np.full(last - first, arms.light_times[link]) for link in LINKS}
        knots, times = arms.times - record.t0, np.arange(first, last) * record.dt
        low, high = knots.searchsorted(times[[0, -1]])
        rows = slice(max(low - _SPARE_KNOTS, 0), high + _SPARE_KNOTS)
        return {
            link: CubicSpline(knots[rows], arms.light_times[link][rows])(times) for link in LINKS
        }

    def summarise_and_caution(self) -> list[Row]:
        """Once the fills are done, make a row for each gap and give the cautions."""
        plan, outcome, record = self._plan, self._outcome, self._beatnotes.record
        counts = [each.samples_within(plan.gaps.start, plan.gaps.end) for each in plan.missing]
        rows = []
        for (start, end), obstacle, lost in zip(
            plan.gaps, plan.obstacles, np.transpose(counts), strict=True
        ):
            channels = frozenset(np.array(BEATNOTES)[lost > 0].tolist())
            reason = obstacle or outcome.failures.get(start, "")
            names = "all" if channels == ALL else "+".join(channel_names(channels))
            times = record.times(np.array([start, end])).tolist()
            cells = (*times, names, not reason, outcome.residuals.get(start), reason or None)
            rows.append(dict(zip(COLUMNS, cells, strict=True)))
        _caution_about(rows, outcome.excess, self._beatnotes)
        return rows


def _caution_about(rows: list[Row], excess: float, beatnotes: StoredBeatnotes) -> None:
    """`excess` is the ratio of TDI's noise to LISA's, or zero if its level and shape are normal."""
    if excess:
        if excess >= 2:
            fault = f"is up to {excess:,.0f} times LISA's noise"
        else:
            fault = "rises towards low frequencies more than LISA's noise does"
        caution(
            "tdi-above-the-noise",
            f"In {beatnotes.name}, TDI {fault}, even between the gaps, as with uncorrected clocks "
            "or wrong light times. A fill is only as good as that, and may show as a glitch once "
            "the cause is corrected.",
        )
    for reason in dict.fromkeys(row["reason"] for row in rows if row["reason"]):
        first, *others = (row["start_s"] for row in rows if row["reason"] == reason)
        which = f"{len(others) + 1:,} gaps stay NaN, the first" if others else "One gap stays NaN,"
        caution("gaps-not-repaired", f"{which} at {first:.12g} s: {reason}.")
    if beatnotes.other_gaps:
        caution(
            "other-channels-not-repaired",
            f"The gaps in {', '.join(beatnotes.other_gaps)} stay NaN, as only the 18 beatnotes are "
            "repaired. Whatever reads those channels still loses data there.",
        )


def _fill_stretch(
    data: Beatnotes, totals: Floats, plan: Plan, start: int, end: int, wants_example: bool
) -> tuple[Outcome, list[Fill], Table]:
    """A worker's task: `fill_gaps`, and then the values of the gaps that passed."""
    outcome = fill_gaps(data, totals, plan, start, end)
    passed = [gap_start for gap_start in outcome.residuals if gap_start not in outcome.failures]
    repaired, fills = plan.gaps.where(np.isin(plan.gaps.start, passed)), []
    for channel, gaps in enumerate(plan.missing):
        for first, last in gaps & repaired:
            span = slice(first - data.first, last - data.first)
            hertz = np.vstack([data.hertz[channel, span], *totals[:, channel, span]])
            fills.append(Fill(channel, first, hertz))
    return outcome, fills, _example(data, plan, passed[0]) if passed and wants_example else {}


def _example(data: Beatnotes, plan: Plan, gap_start: int) -> Table:
    """X2 around a gap: as it was, after linear interpolation, and as `data` now have it."""
    low, high = plan.footprint  # the least and the greatest lag at which TDI reads a sample
    stretches = plan.defined.clip(gap_start - CONTEXT, gap_start + CONTEXT)
    start, end = next((start, end) for start, end in stretches if start <= gap_start < end)
    part = data.part(start - high, end - low)  # all that TDI reads from `start` to `end`
    samples = np.arange(part.hertz.shape[1])
    is_missing = np.array([gaps.to_mask(part.first, end - low) for gaps in plan.missing])
    interpolated = [
        np.interp(samples, samples[~m], x[~m]) for x, m in zip(part.hertz, is_missing, strict=True)
    ]
    cases = {
        "with_gaps_hz": np.where(is_missing, np.nan, part.hertz),
        "interpolated_hz": np.array(interpolated),
        "repaired_hz": part.hertz,
    }
    tdi = Michelsons(part.light_times, data.fs)
    x2 = {name: tdi.xyz(hertz)[0, high : low or None] for name, hertz in cases.items()}
    return {"time_s": (np.arange(start, end) - gap_start) / data.fs, **x2}
