"""One mask, as a file that another tool reads."""

import logging
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gaptdi.base.errors import InputError, choose
from gaptdi.base.filesystem import check_space
from gaptdi.base.options import option, parse, takes, time_option
from gaptdi.core.encoding import Encoding
from gaptdi.core.mask import Mask
from gaptdi.core.recording import Recording
from gaptdi.core.tables import Row, Table, from_rows
from gaptdi.io.data.data_file import Data
from gaptdi.io.file_options import FileOptions
from gaptdi.io.inputs import InputLike
from gaptdi.io.masks import mojito
from gaptdi.io.masks.registry import EXPORT_FORMATS, is_our_export
from gaptdi.io.store.manifest import RESULT, write_manifest
from gaptdi.io.store.names import folder_name
from gaptdi.io.store.publishing import new_file, new_folder
from gaptdi.studies.common.results import home_of, origin_of
from gaptdi.studies.masking.finding import Found, find_mask
from gaptdi.studies.masking.notices import row_of, warn_of_shared_flags
from gaptdi.studies.masking.request import Extent, MaskOptions, Request
from gaptdi.tdi.settings import Tdi

if TYPE_CHECKING:
    import pandas as pd

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class ExportOptions:
    """Where a mask is written, and how. `Encoding.parse` checks the last four together."""

    out: str | Path | None = option("FILE", "The file to write. Default: one under results/.")
    format: str | None = option(
        "NAME",
        "csv, segwizard, gwpy, lisaglitch, mojito, npy or hdf5. "
        "Default: by the ending of --out, or csv.",
        choices=EXPORT_FORMATS,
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
        A scenario, a stored run, or anything that `read_gaps` takes. The gaps of a list of sources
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

    return pd.DataFrame(dict(export_table(source, **keywords, out=out)))


def _format_name(format: str | None, out: str | Path | None) -> str:
    if format:
        return choose(format, EXPORT_FORMATS, "--format")
    suffix = Path(out or "").suffix.lower().replace(".hdf5", ".h5") or ".csv"
    for name, known in EXPORT_FORMATS.items():
        if known.suffix == suffix:
            return name
    raise InputError(f"{out} does not tell its format. Add --format: {', '.join(EXPORT_FORMATS)}.")


def _encoding(options: ExportOptions, name: str) -> Encoding:
    kind = EXPORT_FORMATS[name]
    encoding = Encoding.parse(
        kind.default, options.marks, options.values, options.taper, options.taper_shape
    )
    if (encoding.values != "bool" and not kind.dense) or (
        name == "mojito" and encoding.marks != "gaps"
    ):
        raise InputError(
            f"--format {name} cannot hold those values. For NaNs, a window, fractions or a dense "
            "mask of valid data, use --format npy, hdf5 or lisaglitch."
        )
    return encoding


def _find(source: InputLike, request: Request, name: str, encoding: Encoding) -> Found:
    """The mask for a format. The user is told what the format cannot keep."""
    kind, like = EXPORT_FORMATS[name], request.extent.like
    data = None if like is None else Data.of(like, "like")
    request = request.for_mojito() if name == "mojito" else request.by_default("X2")
    found = find_mask(source, request, data, encoding.taper)
    mask = found.mask
    if len(mask.series) > 1 and not kind.has_series:
        log.warning("--format %s holds one mask. A sample is a gap if any series misses it.", name)
        mask = mask.united()
        found = replace(found, mask=mask)
    elif (
        len(mask.channels) > 1
        and len(mask.series) == 1
        and (name, encoding.marks) != ("csv", "gaps")
    ):
        log.info("The channels differ. In this format a sample is a gap if any channel misses it.")
    if encoding.values == "fraction" and mask.finer and mask.finer.record == mask.record:
        log.warning(
            "The source has this very grid, so each share is 0 or 1. Give a longer --step, or "
            "start from gaps on a finer grid."
        )
    if encoding.values == "fraction" and data and not data.record and request.options.step:
        log.warning(
            "%s has no times of its own, so --step is taken as its own step. For longer pixels, "
            "leave --like out, and give its length with --end.",
            data.name,
        )
    if name == "mojito" or mask.stage == "eta":
        warn_of_shared_flags(found)
    if name != "mojito":
        return found
    files = [given.missions for given in found.sources if isinstance(given.missions, Recording)]
    known = [own.attributes for own in (data, *files) if own and own.attributes]
    if not known:
        log.info(
            "The overlay states lolipops %s, as the released files do. mojito takes it only beside "
            "data of the same version and grid: --like FILE copies both from the data.",
            mojito.RELEASED["lolipops_version"],
        )
        return found
    return replace(found, mask=replace(mask, provenance={**mask.provenance, **known[0]}))


def export_table(source: InputLike, **keywords: Any) -> Table:
    """As `export`, but with its rows as a plain table, so that the command needs no pandas."""
    options, request = parse(ExportOptions, keywords), Request.parse(keywords)
    if str(options.out) in ("-", ""):
        raise InputError("--out needs a file's name: standard output is for the summary.")
    name = _format_name(options.format, options.out)
    kind, encoding = EXPORT_FORMATS[name], _encoding(options, name)
    found = _find(source, request, name, encoding)
    mask = found.mask

    def write(path: Path) -> None:
        remedy = "Export a part with --start and --end, a coarser --step, or a list."
        check_space(path.parent, kind.size(mask, encoding), remedy)
        kind.write(path, mask, encoding)

    polarity = str(encoding) if kind.dense else f"its segments are {encoding.marks}"
    stated = mask.stated(encoding)
    if options.out is None:
        settings = {"variable": mask.variable, "mask": str([name, polarity, stated])}
        target = home_of(found.given) / folder_name("export", settings) / f"mask{kind.suffix}"
        with new_folder(target.parent, is_run=False) as folder:
            write(folder / target.name)
            write_manifest(folder, RESULT, origin_of(found.given) | {"settings": stated})
    else:
        target = Path(options.out)
        read = [given.setup.name for given in found.sources if not given.scenario]
        like = request.extent.like
        read += [str(like)] if isinstance(like, str | Path) else []
        with new_file(target, is_our_export, read) as path:
            write(path)
    log.info(
        "Wrote %s: %s of %s, realization %s; %s; %s.",
        target, mask.variable, stated["source"], stated["realization"], mask.record, polarity,
    )  # fmt: skip
    shared = {"file": str(target), "format": name, "polarity": polarity}
    written = mask.series.values() if kind.has_series else [mask]
    return from_rows([shared | row_of(own) | _share_of(own, encoding) for own in written])


def _share_of(mask: Mask, encoding: Encoding) -> Row:
    """Beside the duty cycle, which counts whole steps, the mean of a file of shares."""
    if encoding.values != "fraction":
        return {}
    total = sum(float(block.sum()) for _, block in mask.blocks(encoding))
    return {"mean_share_pct": 100 * total / mask.record.samples}
