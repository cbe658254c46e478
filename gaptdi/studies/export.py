"""One mask, as a file that another tool reads."""

import logging
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gaptdi.base.errors import InputError, choose
from gaptdi.base.filesystem import check_space
from gaptdi.base.options import option, parse, takes, time_option
from gaptdi.core.mask import Encoding, Mask
from gaptdi.core.tables import Row, Table, from_rows
from gaptdi.formats.masks.table import FORMATS, is_ours
from gaptdi.inputs.source import InputLike, open_input
from gaptdi.inputs.tdi_options import parse_tdi
from gaptdi.store.manifest import RESULT, write_manifest
from gaptdi.store.names import folder_name
from gaptdi.store.publishing import new_file, new_folder
from gaptdi.studies.common.results import home_of, origin_of
from gaptdi.studies.mask import MaskOptions, mask_of
from gaptdi.tdi.settings import Tdi

if TYPE_CHECKING:
    import pandas as pd

log = logging.getLogger(__name__)

_WRITTEN = {name: format for name, format in FORMATS.items() if format.suffix}


@dataclass(frozen=True)
class ExportOptions:
    """Where a mask is written, and how. `Encoding.parse` checks the last four together."""

    out: str | Path | None = option("FILE", "The file to write. Default: one under results/.")
    format: str | None = option(
        "NAME",
        "csv, segwizard, gwpy, lisaglitch, mojito, npy or hdf5. "
        "Default: by the ending of --out, or csv.",
        choices=_WRITTEN,
    )
    marks: str | None = option(
        "gaps|valid", "What the output lists, or has true. Default: the format's custom."
    )
    values: str | None = option("bool|nan|window", "The values of a dense mask.")
    taper: float | None = time_option(
        "Write a window that rises over this time on each side of a gap."
    )
    taper_shape: str | None = option("hann|planck", "Default: hann.")


@takes(ExportOptions, MaskOptions, Tdi)
def export(
    source: InputLike = None, out: str | Path | None = None, **keywords: Any
) -> "pd.DataFrame":
    """Write the mask of one mission in a format that another tool reads.

    Parameters
    ----------
    source : Scenario, Recording, Result, path or name, optional
        A scenario, a stored run or a file of gaps. By default it is the newest run in results/.
    out : path, optional
        The file to write. By default it goes to a folder under results/.

    Returns
    -------
    DataFrame
        One row that describes the file.

    Examples
    --------
    >>> row = gaptdi.export("planned", "x2.npy", end="1 d", step="5 s").iloc[0]
    >>> print(row.format, row.samples, row.polarity)
    npy 17280 1 is valid, 0 is a gap
    """
    import pandas as pd

    return pd.DataFrame(dict(export_table(source, **keywords, out=out)))


def _format_name(format: str | None, out: str | Path | None) -> str:
    if format:
        return choose(format, _WRITTEN, "--format")
    suffix = Path(out or "").suffix.lower().replace(".hdf5", ".h5") or ".csv"
    for name, known in _WRITTEN.items():
        if known.suffix == suffix:
            return name
    raise InputError(f"{out} does not tell its format. Add --format: {', '.join(_WRITTEN)}.")


def export_table(source: InputLike, **keywords: Any) -> Table:
    """As `export`, but with its row as a plain table, so that the command needs no pandas."""
    options, tdi = parse(ExportOptions, keywords), parse_tdi(keywords)
    out = options.out
    if str(out) in ("-", ""):
        raise InputError("--out needs a file's name: standard output is for the summary.")
    name = _format_name(options.format, out)
    kind = _WRITTEN[name]
    encoding = Encoding.parse(
        kind.default, options.marks, options.values, options.taper, options.taper_shape
    )
    if (encoding.values != "bool" and not kind.dense) or (
        kind.flags_only and encoding.marks != "gaps"
    ):
        raise InputError(
            f"--format {name} cannot hold those values. For NaNs, a window or a dense mask of "
            "valid data, use --format npy, hdf5 or lisaglitch."
        )
    given = open_input(source, wanted=tdi)
    found = mask_of(given, parse(MaskOptions, keywords), tdi)
    if kind.flags_only and found.stage == "telemetry":
        raise InputError(
            f"--format {name} has flags for the etas and for TDI, and none for the telemetry. "
            "Use --variable eta, or a TDI variable."
        )
    if len(found.channels) > 1 and (name, encoding.marks) != ("csv", "gaps"):
        log.info("The channels differ. In this format a sample is a gap if any channel misses it.")

    if given.outline.channels_differ and (kind.flags_only or found.stage == "eta"):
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
        target = home_of(given) / folder_name("export", settings) / f"mask{kind.suffix}"
        with new_folder(target.parent, is_run=False) as folder:
            write(folder / target.name)
            write_manifest(folder, RESULT, origin_of(given) | {"settings": stated})
    else:
        target = Path(out)
        if not given.scenario and target.resolve() == Path(given.outline.name).resolve():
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
