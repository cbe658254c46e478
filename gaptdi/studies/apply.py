"""A copy of real data, with the gaps in it."""

import logging
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from gaptdi.base.errors import InputError
from gaptdi.base.filesystem import check_space
from gaptdi.base.options import describe, option, parse, spelling_of, takes, time_option
from gaptdi.core.encoding import Encoding
from gaptdi.core.mask import Mask
from gaptdi.core.tables import Table, from_rows
from gaptdi.io.data import arrays
from gaptdi.io.data.copies import applied_to, is_our_copy
from gaptdi.io.data.data_file import Data
from gaptdi.io.file_options import FileOptions
from gaptdi.io.inputs import InputLike
from gaptdi.io.store.publishing import new_file
from gaptdi.studies.masking.finding import Found, find_mask
from gaptdi.studies.masking.notices import row_of, warn_of_shared_flags
from gaptdi.studies.masking.request import MaskOptions, Request, is_channel
from gaptdi.tdi.settings import Tdi
from gaptdi.tdi.variables import TELEMETRY

if TYPE_CHECKING:
    import pandas as pd

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class ApplyOptions:
    """Which data get the gaps, and in what form."""

    to: Any = option(
        "FILE",
        "The data: a file of lisainstrument, Mojito or Spritz, or a .npy array. It is not changed.",
        required=True,
    )
    out: str | Path | None = option("FILE", "The copy to write.", required=True)
    values: str | None = option(
        "nan|window", "What an array or a Spritz file gets in its gaps. Default: nan."
    )
    taper: float | None = time_option(
        "Put zeros in the gaps, and taper the data over this time on each side."
    )
    taper_shape: str | None = option("hann|planck", "Default: hann.")


@takes(ApplyOptions, MaskOptions, FileOptions, Tdi)
def apply(
    source: InputLike = None, to: Any = None, out: str | Path | None = None, **keywords: Any
) -> "pd.DataFrame | NDArray[Any]":
    """Write a copy of some data with the gaps of one mission in it.

    A lisainstrument file gets NaN in each channel, a Mojito file gets flags, and a Spritz file or
    an array gets NaN or a taper. A source with an origin keeps its times. One without counts from
    the start of the data.

    Parameters
    ----------
    source : Scenario, Recording, Mask, Result, path, name or list, optional
        A scenario, a stored run, or anything that `read_gaps` takes. The gaps of a list of sources
        are united. By default it is the newest run in results/.
    to : path or array
        The data. They are not changed. An array has time along its longer axis, and its `step`
        is by default the source's.
    out : path
        The copy to write. It is left out for an array in memory.

    Returns
    -------
    DataFrame or ndarray
        A row for each series that got gaps; or, for an array in memory, its copy.

    Examples
    --------
    >>> import numpy as np
    >>> gaptdi.apply([(2, 4)], to=np.full(6, 7.0), step="1 s", variable="telemetry")
    array([ 7.,  7., nan, nan,  7.,  7.])
    """
    if to is None or isinstance(to, str | Path):
        import pandas as pd

        return pd.DataFrame(dict(apply_table(source, **keywords, to=to, out=out)))
    if out is not None:
        raise InputError("The data are in memory, so their copy is returned. Leave out `out`.")
    copy = arrays.as_array(to, "to").copy(order="K")
    data = Data.of_array(copy, "the array")
    encoding = _encoding(parse(ApplyOptions, keywords), data)
    found = _find(source, Request.parse(keywords), data, encoding)
    arrays.insert(np.asarray(copy), data.name, found.mask, encoding)
    if np.ma.isMaskedArray(copy) and not copy.dtype.names:
        copy[np.isnan(np.asarray(copy))] = np.ma.masked
    return copy


def apply_table(source: InputLike, **keywords: Any) -> Table:
    """As `apply`, but with its rows as a plain table, so that the command needs no pandas."""
    options, request = parse(ApplyOptions, keywords), Request.parse(keywords)
    if options.to is None or options.out is None or str(options.out) in ("-", ""):
        raise InputError("Name the data with --to, and the file for their copy with --out.")
    original, target = Path(options.to), Path(options.out)
    data = Data.open(original)
    if data.format == "array" and target.suffix.lower() in (".h5", ".hdf5", ".csv"):
        raise InputError(f"The copy of {data.name} is a NumPy array too. End --out in .npy.")
    encoding = _encoding(options, data)
    if encoding.taper and applied_to(original).get("values") == "window":
        log.warning(
            "%s is tapered already. Where a gap is the same, its taper is squared.", original
        )
    found = _find(source, request, data, encoding)
    mask = found.mask
    inputs = [data.name, *(given.setup.name for given in found.sources if not given.scenario)]
    with new_file(target, is_our_copy, inputs, wait=False) as path:
        check_space(path.parent, original.stat().st_size, "Choose an --out on another disk.")
        data.write_copy(path, mask, encoding)
    form = {"mojito": "flags"}.get(data.format, "NaN" if encoding.values == "nan" else "zeros")
    log.info(
        "Wrote %s: a copy of %s, with %s in the gaps of %s.",
        target,
        data.name,
        form,
        mask.provenance["source"],
    )
    shared = {"file": str(target), "format": data.format}
    return from_rows([shared | row_of(series) for series in _written(mask, data)])


def _encoding(options: ApplyOptions, data: Data) -> Encoding:
    encoding = Encoding.parse(
        Encoding("valid", "nan"), None, options.values, options.taper, options.taper_shape
    )
    if encoding.values not in ("nan", "window"):
        raise InputError(f"Data get NaN or a window. For --values {encoding.values}, use export.")
    if data.format == "lisainstrument" and encoding.values != "nan":
        raise InputError(
            f"{data.name} is telemetry, in which a taper would let laser noise through TDI. "
            "Leave --taper out, and taper the TDI variables."
        )
    if data.format == "mojito" and (options.values or options.taper is not None):
        raise InputError(f"{data.name} gets flags. Leave --values and --taper out.")
    return encoding


def _find(source: InputLike, request: Request, data: Data, encoding: Encoding) -> Found:
    """The mask that these data take."""
    if data.format == "lisainstrument":
        found = _find_for_telemetry(source, request, data)
    else:
        found = _find_past_telemetry(source, request, data, encoding)
    if not len(found.mask.gaps):
        log.warning("No gap falls within %s.", data.name)
    return found


def _find_past_telemetry(
    source: InputLike, request: Request, data: Data, encoding: Encoding
) -> Found:
    if data.format == "mojito":
        found = find_mask(source, request.for_mojito(), data)
        warn_of_shared_flags(found)
    else:
        if data.format == "spritz":
            request = replace(request, series=request.series or ("X2", "Y2", "Z2"))
        found = find_mask(source, request.by_default("X2"), data, encoding.taper)
        is_one_for_all = not request.series and len(found.mask.series) == 1
        if data.format == "array" and is_one_for_all and found.given.setup.channels_differ:
            log.warning(
                "The gaps differ by channel, and all of %s gets the mask of %s. If it holds "
                "other series, name them in their order, as in --variable X2,Y2,Z2.",
                data.name,
                found.mask.variable,
            )
    finest = found.mask.finer or found.mask
    if finest.record.rate > found.mask.record.rate:
        log.info(
            "The data have a step of %g s. If they were filtered before they were decimated, "
            "--filter-taps gives all the samples that a gap spoils.",
            found.mask.record.dt,
        )
    return found


def _find_for_telemetry(source: InputLike, request: Request, data: Data) -> Found:
    of_tdi = describe(replace(request.tdi, variables=Tdi().variables, fill_below=0.0))
    unused = [name for name, text in of_tdi.items() if describe(Tdi()).get(name) != text]
    if any(name != TELEMETRY and not is_channel(name) for name in request.series):
        unused.insert(0, "variable")
    if unused:
        raise InputError(
            f"{data.name} is telemetry, and gets the gaps as they are before TDI. "
            f"Leave {spelling_of(unused[0])} out."
        )
    found = find_mask(source, replace(request.by_default(TELEMETRY), united=True), data)
    for given in found.sources:
        if given.setup.stage != "telemetry":
            raise InputError(
                f"{given.setup.name} is past the telemetry, and TDI would widen its gaps a "
                f"second time in {data.name}. Start from the gaps before TDI, as in "
                '"gaptdi export --variable telemetry".'
            )
    return found


def _written(mask: Mask, data: Data) -> list[Mask]:
    """The series that a summary lists."""
    if data.format == "mojito" and mask.stage == "tdi" and mask.etas is not None:
        return [replace(mask.only(mask.etas), variable="eta"), mask]
    return list(mask.series.values())
