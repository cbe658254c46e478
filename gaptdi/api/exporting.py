"""One mask, as arrays or as a file that another tool reads."""

import logging
import shlex
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Unpack

from gaptdi.api.options import TdiOptions, as_arguments, describe
from gaptdi.api.subject import Source, Subject
from gaptdi.base import units
from gaptdi.base.errors import InputError, choose
from gaptdi.base.filesystem import check_space
from gaptdi.base.units import Time
from gaptdi.core.channels import ALL
from gaptdi.core.mask import Encoding, Mask
from gaptdi.core.mission import Mission, Stage
from gaptdi.core.recording import Recording
from gaptdi.core.tables import Row, Table, from_rows
from gaptdi.formats.masks.table import FORMATS, is_ours
from gaptdi.store.manifest import RESULT, fingerprint, write_manifest
from gaptdi.store.publishing import new_file, new_folder
from gaptdi.store.result import folder_name
from gaptdi.study.duty_cycle import TelemetryCounts
from gaptdi.tdi.filling import fill
from gaptdi.tdi.pipeline import Pipeline

if TYPE_CHECKING:
    import pandas as pd

log = logging.getLogger(__name__)

_WRITTEN = {name: format for name, format in FORMATS.items() if format.suffix}


class MaskOptions(TdiOptions, total=False):
    """The keywords that choose one mask. Each is the option of the same name."""

    realization: int | str | None
    gap_type: str | None
    start: Time | None
    end: Time | None
    step: Time | None
    t0: str | float | None


def _mission(subject: Subject, realization: int | str | None) -> Mission:
    index, count = (
        units.parse_integer(realization or 0, "--realization"),
        subject.outline.realizations,
    )
    if index >= count:
        raise InputError(
            f"--realization is {index}, and {subject.outline.name} has {count}. "
            f"Choose from 0 to {count - 1}."
        )
    (cohort,) = subject.missions.draw(range(index, index + 1))
    if subject.run:
        subject.run.verify(TelemetryCounts(subject.outline)(cohort)[0], index)
    return cohort.missions[0]


def _mask(source: Source, options: MaskOptions) -> tuple[Mask, Subject]:
    tdi = {key: value for key, value in options.items() if key in TdiOptions.__annotations__}
    unknown = {key: None for key in options if key not in MaskOptions.__annotations__}
    subject = Subject.open(source, wanted=tdi)
    outline, pipeline = subject.outline, subject.pipeline(tdi | unknown, needs_masks="export")
    if len(pipeline.settings) > 1:
        raise InputError("A mask is of one --variable, --order and --evaluation. Give one of each.")
    (setting,) = pipeline.settings
    gap_type = choose(options.get("gap_type") or "all", outline.gap_types, "--gap-type")
    mission = _mission(subject, options.get("realization"))
    telemetry = mission.telemetry(gap_type)

    provenance = {
        "source": outline.name,
        "realization": str(mission.realization),
        "gap_type": gap_type,
    }
    if subject.scenario:
        provenance["seed"] = str(subject.scenario.seed)
        provenance["scenario_sha256"] = fingerprint(subject.origin()["scenario"])
    if isinstance(subject.missions, Recording) and subject.missions.time_zero:
        provenance["time_zero"] = subject.missions.time_zero
    record = outline.record
    if (t0 := options.get("t0")) is not None:
        origin = units.parse_origin(t0, "--t0")
        if isinstance(origin, float):
            record = replace(record, t0=origin)
        else:
            provenance["time_zero"] = origin.isoformat()
    if setting.order is None:
        filled = fill(telemetry, pipeline.fill_samples)
        variable = "eta" if outline.stage == "eta" else setting.variable
        whole = Mask(record, filled, outline.stage, variable, provenance, subject.etas)
    else:
        provenance["tdi"] = shlex.join(as_arguments(describe(pipeline.tdi)))
        stage: Stage = "eta" if setting.variable == "eta" else "tdi"
        etas = replace(setting, variable="eta", evaluation="factorized")
        both = Pipeline(pipeline.tdi, outline, pipeline.shifts, [setting, etas]).masks(telemetry)
        whole = Mask(record, {ALL: both[0]}, stage, setting.variable, provenance, both[1])
    start, end, step = options.get("start"), options.get("end"), options.get("step")
    part = whole.part(
        units.seconds(start or 0, "--start"),
        None if end is None else units.seconds(end, "--end"),
        None if step is None else units.exact_seconds(step, "--step"),
    )
    return part, subject


def mask(source: Source = None, **options: Unpack[MaskOptions]) -> Mask:
    """The mask of one realization: X2 by default, or `variable="telemetry"` for no TDI."""
    return _mask(source, options)[0]


def export(
    source: Source = None,
    out: str | Path | None = None,
    *,
    format: str | None = None,
    marks: str | None = None,
    values: str | None = None,
    taper: Time | None = None,
    taper_shape: str | None = None,
    **options: Unpack[MaskOptions],
) -> "pd.DataFrame":
    """Write one mask to the file `out`. Gives one row that describes it."""
    import pandas as pd

    table = export_table(source, out, format, marks, values, taper, taper_shape, options)
    return pd.DataFrame(dict(table))


def _format_name(format: str | None, out: str | Path | None) -> str:
    if format:
        return choose(format, _WRITTEN, "--format")
    suffix = Path(out or "").suffix.lower().replace(".hdf5", ".h5") or ".csv"
    for name, known in _WRITTEN.items():
        if known.suffix == suffix:
            return name
    raise InputError(f"{out} does not tell its format. Add --format: {', '.join(_WRITTEN)}.")


def export_table(
    source: Source,
    out: str | Path | None,
    format: str | None,
    marks: str | None,
    values: str | None,
    taper: Time | None,
    taper_shape: str | None,
    options: MaskOptions,
) -> Table:
    if str(out) in ("-", ""):
        raise InputError("--out needs a file's name: standard output is for the summary.")
    name = _format_name(format, out)
    kind = _WRITTEN[name]
    encoding = Encoding.parse(kind.default, marks, values, taper, taper_shape)
    if (encoding.values != "bool" and not kind.dense) or (
        kind.flags_only and encoding.marks != "gaps"
    ):
        raise InputError(
            f"--format {name} cannot hold those values. For NaNs, a window or a dense mask of "
            "valid data, use --format npy, hdf5 or lisaglitch."
        )
    found, subject = _mask(source, options)
    if kind.flags_only and found.stage == "telemetry":
        raise InputError(
            f"--format {name} has flags for the etas and for TDI, and none for the telemetry. "
            "Use --variable eta, or a TDI variable."
        )
    if len(found.channels) > 1 and (name, encoding.marks) != ("csv", "gaps"):
        log.info("The channels differ. In this format a sample is a gap if any channel misses it.")

    if subject.outline.channels_differ and (kind.flags_only or found.stage == "eta"):
        log.warning(
            "The six etas share one mask here, so TDI from it loses more than from the source."
        )

    def write(path: Path) -> None:
        remedy = "Export a part with --start and --end, a coarser --step, or a list."
        check_space(path.parent, kind.size(found, encoding), remedy)
        kind.module.write(path, found, encoding)

    polarity = str(encoding) if kind.dense else f"its segments are {encoding.marks}"
    stated = found.stated(encoding)
    if out is None:
        settings = {"variable": found.variable, "mask": str([name, polarity, stated])}
        target = subject.home / folder_name("export", settings) / f"mask{kind.suffix}"
        with new_folder(target.parent, is_run=False) as folder:
            write(folder / target.name)
            write_manifest(folder, RESULT, subject.origin() | {"settings": stated})
    else:
        target = Path(out)
        if not subject.scenario and target.resolve() == Path(subject.outline.name).resolve():
            raise InputError(f"--out is {out}, the file being read. Choose another name.")
        with new_file(target, is_ours) as path:
            write(path)
    log.info(
        "Wrote %s: %s of %s, realization %s; %s; %s.",
        target, found.variable, stated["source"], stated["realization"], found.record, polarity,
    )  # fmt: skip
    return from_rows([{"file": str(target), "format": name, "polarity": polarity, **_row(found)}])


def _row(found: Mask) -> Row:
    record, gaps = found.record, found.gaps
    return {
        "variable": found.variable,
        "t0_s": record.t0,
        "dt_s": record.dt,
        "samples": record.samples,
        "gaps": len(gaps),
        "missing_samples": gaps.samples,
        "duty_cycle_pct": (record.samples - gaps.samples) * 100 / record.samples,
    }
