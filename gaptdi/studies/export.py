"""The study `export`: the mask of one mission, written as a file that another tool reads.

A mask has the gaps of one or more *series*: channels of the telemetry, or variables of time-delay
interferometry (TDI) such as X2. This module chooses the format and the `Encoding`, which says what
values stand for gaps. It builds the mask as the study `mask` does, and tells the user what the
format cannot keep. The file appears whole or not at all, and replaces only an unchanged export.

Mojito is a set of simulated LISA data, which the package mojito reads. Its files have one array of
flags for TDI's output, and one for all six *etas*, TDI's intermediate variables. The format mojito
is an *overlay*: a file of these flags alone, to be opened together with the data.
"""

import logging
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gaptdi.base.errors import InputError, choose
from gaptdi.base.filesystem import check_space
from gaptdi.base.notes import caution, collecting, notice
from gaptdi.base.options import option, parse, takes, time_option
from gaptdi.base.time_scales import TIME_SCALES
from gaptdi.core.encoding import Encoding
from gaptdi.core.mask import Mask
from gaptdi.core.recording import Recording, time_zero_in
from gaptdi.core.tables import Row, Table, from_rows
from gaptdi.io import hdf5
from gaptdi.io.data import mojito
from gaptdi.io.data.data_file import Data
from gaptdi.io.file_options import FileOptions
from gaptdi.io.inputs import InputLike
from gaptdi.io.masks import gap_list, gwpy, lisaglitch, npy
from gaptdi.io.store.manifest import RESULT, write_manifest
from gaptdi.io.store.publishing import new_file, new_folder
from gaptdi.io.store.runs import folder_name
from gaptdi.studies.mask.request import Extent, MaskOptions, MaskRequest, caution_of_shared_flags
from gaptdi.studies.mask.study import BuiltMask, build_mask, summary_row
from gaptdi.studies.results import home_of, origin_of
from gaptdi.tdi.settings import Tdi

if TYPE_CHECKING:
    import pandas as pd

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class ExportFormat:
    """A format of masks, and what it can hold."""

    write: Callable[[Path, Mask, Encoding], None]
    suffix: str
    default: Encoding
    dense: bool = False
    """Whether it has a value for each sample, and not a row for each gap."""
    has_series: bool = False
    """Whether it can keep several series apart, such as X2, Y2 and Z2."""


_GAPS, _VALID = Encoding("gaps"), Encoding("valid")
FORMATS = {
    "csv": ExportFormat(gap_list.write_csv_list, ".csv", _GAPS, has_series=True),
    "segwizard": ExportFormat(gap_list.write_segwizard, ".txt", _VALID),
    "npy": ExportFormat(npy.write, ".npy", _VALID, dense=True, has_series=True),
    "hdf5": ExportFormat(hdf5.write_mask, ".h5", _VALID, dense=True, has_series=True),
    "lisaglitch": ExportFormat(lisaglitch.write, ".h5", Encoding("valid", "nan"), dense=True),
    "mojito": ExportFormat(mojito.write, ".h5", _GAPS, dense=True),
    "gwpy": ExportFormat(gwpy.write, ".h5", _GAPS, has_series=True),
}
"""Of formats with one suffix, the first is the default. segwizard and gwpy are LIGO's lists, and
lisaglitch is a simulator of gaps."""


@dataclass(frozen=True)
class ExportOptions:
    """Where a mask is written, and how. `Encoding.parse` checks the last four together."""

    out: str | Path | None = option("FILE", "The file to write. Default: one under results/.")
    format: str | None = option(
        "NAME",
        "csv, segwizard, gwpy, lisaglitch, mojito, npy or hdf5. "
        "Default: by the ending of --out, or csv.",
        choices=FORMATS,
    )
    marks: str | None = option(
        "gaps|valid", "What the output lists, or has true. Default: the format's custom."
    )
    values: str | None = option(
        "bool|nan|window|fraction",
        "The values of a dense mask. fraction is the share of each step that is valid.",
    )
    taper: float | None = time_option(
        "Write a window that rises over this time on each side of a gap."
    )
    taper_shape: str | None = option("hann|planck", "Default: hann.")


@takes(ExportOptions, MaskOptions, Extent, FileOptions, Tdi)
def export(
    source: InputLike = None, out: str | Path | None = None, **keywords: Any
) -> "pd.DataFrame":
    """Write the mask of one mission in a format that another tool reads.

    Parameters
    ----------
    source : Scenario, Recording, Mask, Result, path, name or list, optional
        A scenario, a stored run, or anything that `read_gaps` takes. The gaps of a list of inputs
        are united. By default it is the newest run in results/.
    out : path, optional
        The file to write. By default it goes to a folder under results/.

    Returns
    -------
    DataFrame
        A row for each series in the file.

    Examples
    --------
    >>> row = gaptdi.export("planned", "x2.npy", end="1 d", step="5 s").iloc[0]
    >>> print(row.format, row.samples, row.polarity)
    npy 17280 1 is valid, 0 is a gap
    """
    import pandas as pd

    with collecting() as notes:
        table = pd.DataFrame(dict(export_table(source, **keywords, out=out)))
    table.attrs["notes"] = tuple(notes)
    return table


@takes(ExportOptions, MaskOptions, Extent, FileOptions, Tdi)
def export_table(source: InputLike, **keywords: Any) -> Table:
    """Do what `export` does, and return a plain table, so that the command needs no pandas."""
    options, request = parse(ExportOptions, keywords), MaskRequest.parse(keywords)
    if str(options.out) in ("-", ""):
        raise InputError("--out needs a file's name: standard output is for the summary.")
    name = _format_name(options)
    format, encoding = FORMATS[name], _encoding(options, name)
    request = request.for_mojito() if name == "mojito" else request.by_default("X2")
    data = request.like()  # the data whose grid the mask takes, if --like names any
    built = build_mask(source, request, data, encoding.taper)
    mask = _fitted_to_format(built, name, encoding, data)
    if encoding.values == "fraction":
        _caution_of_shares(mask, request, data)

    metadata = mask.stated(encoding)
    polarity = str(encoding) if format.dense else f"its segments are {encoding.marks}"
    if options.out is None:
        settings = {"variable": mask.variable, "mask": str([name, polarity, metadata])}
        home, origin = home_of(built.all_inputs), origin_of(built.all_inputs)
        target = home / folder_name("export", settings) / f"mask{format.suffix}"
        with new_folder(target.parent, is_run=False) as folder:
            _write(folder / target.name, name, mask, encoding)
            write_manifest(folder, RESULT, origin | {"settings": metadata})
    else:
        target = Path(options.out)
        with new_file(target, _is_our_export) as path:
            _write(path, name, mask, encoding)
    content = f"{mask.variable} of {metadata['source']}, realization {metadata['realization']}"
    log.info("Wrote %s: %s; %s; %s.", target, content, mask.record, polarity)
    shared = {"file": str(target), "format": name, "polarity": polarity}
    written = mask.series.values() if format.has_series else [mask]
    rows = [shared | summary_row(series) | _mean_share(series, encoding) for series in written]
    return from_rows(rows)


def _format_name(options: ExportOptions) -> str:
    if options.format:
        return choose(options.format, FORMATS, "--format")
    suffix = Path(options.out or "").suffix.lower().replace(".hdf5", ".h5") or ".csv"
    for name, format in FORMATS.items():
        if format.suffix == suffix:
            return name
    raise InputError(f"{options.out} does not tell its format. Add --format: {', '.join(FORMATS)}.")


def _encoding(options: ExportOptions, name: str) -> Encoding:
    """The values to write, if the format can hold them."""
    encoding = Encoding.parse(
        FORMATS[name].default, options.marks, options.values, options.taper, options.taper_shape
    )
    needs_dense = encoding.values != "bool" and not FORMATS[name].dense
    if needs_dense or (name == "mojito" and encoding.marks != "gaps"):
        raise InputError(
            f"--format {name} cannot hold those values. For NaNs, a window, fractions or a dense "
            "mask of valid data, use --format npy, hdf5 or lisaglitch."
        )
    return encoding


def _fitted_to_format(built: BuiltMask, name: str, encoding: Encoding, data: Data | None) -> Mask:
    """The mask as the format `name` can hold it. The user is told what is lost."""
    mask = built.mask
    keeps_channels = name == "csv" and encoding.marks == "gaps"  # each row names its channel
    if len(mask.series) > 1 and not FORMATS[name].has_series:
        caution(
            "mask-series-united",
            f"--format {name} holds one mask. A sample is a gap if any series misses it.",
        )
        mask = mask.united()
    elif len(mask.series) == 1 and len(mask.channels) > 1 and not keeps_channels:
        notice(
            "mask-channels-united",
            "The channels differ. In this format a sample is a gap if any channel misses it.",
        )
    if name in ("gwpy", "segwizard"):
        _caution_if_not_gps(mask)
    if name == "mojito" or mask.stage == "eta":
        caution_of_shared_flags(built.all_inputs, built.inputs)
    return _with_attributes_of_data(mask, built, data) if name == "mojito" else mask


def _caution_if_not_gps(mask: Mask) -> None:
    """Caution if the mask has dates, and its times are not their GPS seconds."""
    if time_zero := time_zero_in(mask.provenance):
        date = datetime.fromisoformat(time_zero) + timedelta(seconds=mask.record.t0)
        if shift := round(TIME_SCALES["gps"].count_at(date) - mask.record.t0, 3):
            caution(
                "date-not-in-gps",
                "GWpy takes these times for GPS seconds, which puts the gaps on other dates. To "
                f"keep their dates, shift each list of segments there by {shift:.15g} s.",
            )


def _with_attributes_of_data(mask: Mask, built: BuiltMask, data: Data | None) -> Mask:
    """Copy the data's HDF5 attributes, such as the version of lolipops. An overlay must match."""
    files = [opened.missions for opened in built.inputs if isinstance(opened.missions, Recording)]
    attributes = next((file.attributes for file in (data, *files) if file and file.attributes), {})
    if not attributes:
        notice(
            "mojito-version-assumed",
            f"The overlay states lolipops {mojito.RELEASED['lolipops_version']}, as the released "
            "files do. mojito takes it only beside data of the same version and grid: --like FILE "
            "copies both from the data.",
        )
    return replace(mask, provenance={**mask.provenance, **attributes})


def _caution_of_shares(mask: Mask, request: MaskRequest, data: Data | None) -> None:
    """A step's share, the fraction of it that is valid, needs gaps that are on a finer grid."""
    if mask.finer and mask.finer.record == mask.record:  # `finer` is the mask on its input's grid
        caution(
            "mask-shares-are-whole",
            "The input has this very grid, so each share is 0 or 1. Give a longer --step, or "
            "start from gaps on a finer grid.",
        )
    if data and not data.record and request.options.step:
        caution(
            "data-step-assumed",
            f"{data.name} has no times of its own, so --step is taken as its own step. For longer "
            "pixels, leave --like out, and give its length with --end.",
        )


def _write(path: Path, name: str, mask: Mask, encoding: Encoding) -> None:
    """Write the file, if the disk has room for the most that it could take."""
    format = FORMATS[name]
    if format.dense:  # HDF5 stores only the chunks that a gap or a taper touches
        stored = hdf5.stored_samples(mask, encoding) if format.suffix == ".h5" else mask.record
        arrays = len(mojito.FLAGS) if name == "mojito" else len(mask.series)
        size = arrays * stored.samples * encoding.dtype.itemsize
    else:
        size = 100 * sum(len(series.gaps) for series in mask.series.values())  # 100 bytes a row
    remedy = "Export a part with --start and --end, a coarser --step, or a list."
    check_space(path.parent, size, remedy)
    format.write(path, mask, encoding)


def _is_our_export(path: Path) -> bool:
    """Whether gaptdi exported this file, in any format, and nothing has changed it since."""
    try:
        if hdf5.is_hdf5(path):
            return hdf5.is_ours(path)
        return npy.is_ours(path) or gap_list.is_ours(path)
    except InputError:
        return False


def _mean_share(mask: Mask, encoding: Encoding) -> Row:
    """The mean of a file of shares. The duty cycle beside it counts only whole steps."""
    if encoding.values != "fraction":
        return {}
    total = sum(float(block.sum()) for _, block in mask.blocks(encoding))
    return {"mean_share_pct": 100 * total / mask.record.samples}
