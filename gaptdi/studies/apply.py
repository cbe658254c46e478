"""The study `apply`: a copy of a user's data with the gaps of one mission in it.

The kind of data decides which mask is built. Telemetry from the simulator lisainstrument gets the
gaps of each channel, as they are before Time-Delay Interferometry (TDI). Arrays, and files of the
simulated data sets Mojito and Spritz, hold TDI variables such as X2, and get the wider gaps that
TDI leaves. A *mission* is one set of gaps, drawn from a scenario or read from a file. The original
data are never changed.
"""

import logging
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from gaptdi.base.errors import InputError
from gaptdi.base.filesystem import check_space
from gaptdi.base.notes import caution, collecting, notice
from gaptdi.base.options import describe, option, parse, spelling_of, takes, time_option
from gaptdi.core.encoding import Encoding
from gaptdi.core.mask import Mask
from gaptdi.core.tables import Table, from_rows
from gaptdi.io.data import arrays, time_series
from gaptdi.io.data.copies import is_our_copy
from gaptdi.io.data.data_file import Data, applied_to
from gaptdi.io.file_options import FileOptions
from gaptdi.io.inputs import InputLike
from gaptdi.io.store.publishing import new_file
from gaptdi.studies.mask.request import (
    MaskOptions,
    MaskRequest,
    caution_of_shared_flags,
    is_channel,
)
from gaptdi.studies.mask.study import BuiltMask, build_mask, summary_row
from gaptdi.tdi.settings import Tdi
from gaptdi.tdi.variables import TELEMETRY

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
) -> Any:
    """Write a copy of some data with the gaps of one mission in it.

    A lisainstrument file gets NaN in each channel, a Mojito file gets flags, and a Spritz file or
    an array gets NaN or a taper. If the input has an absolute start time, its gaps stay at
    those times. Otherwise they are counted from the start of the data.

    Parameters
    ----------
    source : Scenario, Recording, Mask, Result, path, name or list, optional
        A scenario, a stored run, or anything that `read_gaps` takes. The gaps of a list of inputs
        are united. By default it is the newest run in results/.
    to : path, array, or a series of GWpy, xarray or pandas
        The data. They are not changed. A bare array has time along its longer axis, and its `step`
        is by default the input's. A series that has times keeps them.
    out : path
        The copy to write. It is left out for an array in memory.

    Returns
    -------
    DataFrame, or the type of `to`
        A row for each series that got gaps; or, for data in memory, their copy.

    Examples
    --------
    >>> import numpy as np
    >>> gaptdi.apply([(2, 4)], to=np.full(6, 7.0), step="1 s", variable="telemetry")
    array([ 7.,  7., nan, nan,  7.,  7.])
    """
    if to is None or isinstance(to, str | Path):
        import pandas as pd

        with collecting() as notes:
            table = pd.DataFrame(dict(apply_table(source, **keywords, to=to, out=out)))
        table.attrs["notes"] = tuple(notes)
        return table
    if out is not None:
        raise InputError("The data are in memory, so their copy is returned. Leave out `out`.")
    data = Data.of_array(to, "the array")
    copy = time_series.values_of(to, "to").copy(order="K")
    encoding = _encoding(parse(ApplyOptions, keywords), data)
    mask = _build_for(data, source, MaskRequest.parse(keywords), encoding).mask
    arrays.insert(np.asarray(copy), data.name, mask, encoding)
    if np.ma.isMaskedArray(copy) and not copy.dtype.names:
        copy[np.isnan(np.asarray(copy))] = np.ma.masked
    return time_series.with_values(to, copy)


@takes(ApplyOptions, MaskOptions, FileOptions, Tdi)
def apply_table(source: InputLike, **keywords: Any) -> Table:
    """Do what `apply` does for a file, and return a plain table, which needs no pandas."""
    options, request = parse(ApplyOptions, keywords), MaskRequest.parse(keywords)
    if options.to is None or options.out is None or str(options.out) in ("-", ""):
        raise InputError("Name the data with --to, and the file for their copy with --out.")
    original, target = Path(options.to), Path(options.out)
    data = Data.open(original)
    if data.format == "array" and target.suffix.lower() in (".h5", ".hdf5", ".csv"):
        raise InputError(f"The copy of {data.name} is a NumPy array too. End --out in .npy.")
    encoding = _encoding(options, data)
    if encoding.taper and applied_to(original).get("values") == "window":
        caution(
            "data-tapered-twice",
            f"{original} is tapered already. Where a gap is the same, its taper is squared.",
        )
    mask = _build_for(data, source, request, encoding).mask
    with new_file(target, is_our_copy, wait=False) as path:
        check_space(path.parent, original.stat().st_size, "Choose an --out on another disk.")
        data.write_copy(path, mask, encoding)
    filler = "NaN" if encoding.values == "nan" else "zeros"
    filler = "flags" if data.format == "mojito" else filler
    name = mask.provenance["source"]
    log.info("Wrote %s: a copy of %s, with %s in the gaps of %s.", target, data.name, filler, name)
    shared = {"file": str(target), "format": data.format}
    return from_rows([shared | summary_row(series) for series in _written(mask, data)])


def _encoding(options: ApplyOptions, data: Data) -> Encoding:
    """What goes into the gaps: NaN, or a "window" of zeros with a taper. Not all data take both."""
    default = Encoding("valid", "nan")
    encoding = Encoding.parse(default, None, options.values, options.taper, options.taper_shape)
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


def _build_for(
    data: Data, source: InputLike, request: MaskRequest, encoding: Encoding
) -> BuiltMask:
    """The mask that these data take."""
    if data.format == "lisainstrument":
        built = _build_for_telemetry(data, source, request)
    elif data.format == "mojito":
        built = build_mask(source, request.for_mojito(), data)
        caution_of_shared_flags(built.all_inputs, built.inputs)
    else:
        if data.format == "spritz":
            request = replace(request, series=request.series or ("X2", "Y2", "Z2"))
        built = build_mask(source, request.by_default("X2"), data, encoding.taper)
        is_one_default_mask = not request.series and len(built.mask.series) == 1
        if is_one_default_mask and built.all_inputs.setup.channels_differ:
            caution(
                "data-get-one-mask",
                f"The gaps differ by channel, and all of {data.name} gets the mask of "
                f"{built.mask.variable}. If it holds other series, name them in their order, as in "
                "--variable X2,Y2,Z2.",
            )
    mask = built.mask  # its `finer` holds the gaps from before they were put on the data's grid
    is_coarser_than_gaps = mask.finer and mask.finer.record.rate > mask.record.rate
    if data.format != "lisainstrument" and is_coarser_than_gaps:
        notice(
            "data-may-be-decimated",
            f"The data have a step of {mask.record.dt:g} s. If they were filtered before they were "
            "decimated, --filter-taps gives all the samples that a gap spoils.",
        )
    if not len(mask.gaps):
        caution("data-get-no-gaps", f"No gap falls within {data.name}.")
    return built


def _build_for_telemetry(data: Data, source: InputLike, request: MaskRequest) -> BuiltMask:
    """The gaps of each channel. Options of TDI, and gaps that have been through it, are refused."""
    # Of TDI's options only `fill_below`, which interpolates over short gaps, acts on telemetry.
    settings = describe(replace(request.tdi, variables=Tdi().variables, fill_below=0.0))
    defaults = describe(Tdi())
    tdi_options = [name for name, text in settings.items() if defaults.get(name) != text]
    if any(name != TELEMETRY and not is_channel(name) for name in request.series):
        tdi_options.insert(0, "variable")
    if tdi_options:
        raise InputError(
            f"{data.name} is telemetry, and gets the gaps as they are before TDI. "
            f"Leave {spelling_of(tdi_options[0])} out."
        )
    built = build_mask(source, replace(request.by_default(TELEMETRY), as_one_mask=True), data)
    for opened in built.inputs:
        if opened.setup.stage != "telemetry":
            raise InputError(
                f"{opened.setup.name} is past the telemetry, and TDI would widen its gaps a "
                f"second time in {data.name}. Start from the gaps before TDI, as in "
                '"gaptdi export --variable telemetry".'
            )
    return built


def _written(mask: Mask, data: Data) -> list[Mask]:
    """The series that got gaps. Mojito also flags the etas, TDI's intermediate variables."""
    if data.format == "mojito" and mask.stage == "tdi" and mask.etas is not None:
        return [replace(mask.only(mask.etas), variable="eta"), mask]
    return list(mask.series.values())
