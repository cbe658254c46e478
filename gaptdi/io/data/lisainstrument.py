"""The HDF5 telemetry of lisainstrument, a simulator of LISA: reading its gaps, and adding some.

For each of the six links, a file has the beatnotes of the science, reference and test-mass
interferometers (sci, ref and tmi, or in version 1 isi, rfi and tmi). Each has a carrier and an
upper sideband (usb). The ranging is mpr, the measured pseudorange. A sample is missing where it is
not finite. Version 1 stores the links as the fields of one dataset, and version 2 as six datasets.
"""

import functools
import json
from typing import Any

import numpy as np

from gaptdi.base import progress
from gaptdi.base.errors import InputError
from gaptdi.base.units import LIGHT_SPEED
from gaptdi.core.channels import LINKS
from gaptdi.core.encoding import Encoding
from gaptdi.core.gaps import Gaps
from gaptdi.core.mask import Mask
from gaptdi.core.orbit import DEFAULT_LIGHT_TIME, Arms, Orbit
from gaptdi.core.record import Record
from gaptdi.core.recording import Recording, alike_outages
from gaptdi.io import hdf5
from gaptdi.io.data.arrays import blank, spans
from gaptdi.io.data.copies import in_full
from gaptdi.io.dense import DataOrbit, GapCollector, chunks_of, thinned_orbit
from gaptdi.io.file_options import FileOptions

_LONGEST_ARM_S = 1.02 * DEFAULT_LIGHT_TIME
_SHORTEST_ARM_S = 0.01
"""Below any mission's arm, and above the 0.001 s of a usual ranging code."""


def _kinds_by_path() -> dict[str, str]:
    """The kind of channel at each path. A beatnote is there as a total and as a fluctuation."""
    kinds = {"mprs": "mpr"}
    for name, in_version_1 in (("sci", "isi"), ("ref", "rfi"), ("tmi", "tmi")):
        for beam, kind in (("carrier", name), ("usb", f"{name}_sb")):
            if kind != "tmi_sb":  # time-delay interferometry (TDI) does not use it
                for path in (f"{name}_{beam}s", f"debug/{name}_{beam}_fluctuations"):
                    kinds[path] = kind
                for path in (f"{in_version_1}_{beam}s", f"{in_version_1}_{beam}_fluctuations"):
                    kinds[path] = kind
    return kinds


_KIND_AT = _kinds_by_path()
series_at = functools.partial(hdf5.series_at, may_be_constant=True)
"""lisainstrument stores a channel that never changes as one value."""


def recognises(file: Any) -> bool:
    """Whether a file holds the telemetry of lisainstrument."""
    return any(path in file for path, kind in _KIND_AT.items() if kind == "sci")


def _metadata(file: Any) -> Any:
    return json.loads(file.attrs["metadata_json"]) if "metadata_json" in file.attrs else file.attrs


def record_of(file: Any, options: FileOptions) -> Record:
    """The grid of the file's samples."""
    name, meta = file.filename, _metadata(file)
    rate = hdf5.rate_of(meta["dt"], name)
    return options.record(name, int(meta["size"]), rate, float(meta["t0"]))


def datasets_in(file: Any) -> dict[str, dict[str, str]]:
    """For each dataset of telemetry, the channel in each of its fields.

    Version 1 has a field for each link. A dataset of version 2 has no fields, and gets the key "".
    """
    channels: dict[str, dict[str, str]] = {}
    for path, kind in _KIND_AT.items():
        if path in file and hasattr(file[path], "dtype"):  # a dataset, and not a group of them
            channels[path] = {link: f"{kind}_{link}" for link in LINKS}
        elif path in file:
            channels |= {f"{path}/{link}": {"": f"{kind}_{link}"} for link in LINKS}
    return channels


def read(file: Any, options: FileOptions) -> Recording:
    """The gaps of each channel, and the ranging as light times."""
    name, record, datasets = file.filename, record_of(file, options), datasets_in(file)
    options.polarity(name, "gaps")  # refuses --lists valid, as NaN always marks a gap
    absent = {"sci", "ref", "tmi"} - {kind for path, kind in _KIND_AT.items() if path in file}
    if absent:
        raise InputError(f"{name} has no {min(absent)} carriers, which TDI needs. Write them too.")

    by_channel: dict[str, list[Gaps]] = {}
    with progress.track("samples", sum(map(len, datasets.values())) * record.samples) as advance:
        for path, fields in datasets.items():
            collectors = {channel: GapCollector(name) for channel in fields.values()}
            for first, values in chunks_of(series_at(file, path, record.samples)):
                for field, channel in fields.items():
                    collectors[channel].add(first, ~np.isfinite(values[field] if field else values))
                advance(len(values) * len(fields))
            for channel, collector in collectors.items():
                by_channel.setdefault(channel, []).append(collector.gaps())
    format = f"lisainstrument {file.attrs.get('version', '')} telemetry"
    outages = alike_outages(by_channel)
    return Recording(name, format, record, outages, "NaN is a gap", orbit=light_times(file))


def insert(file: Any, mask: Mask, encoding: Encoding) -> None:
    """Put NaN where each channel is missing, or zeros and a taper if the `encoding` says so."""
    datasets = datasets_in(file)
    present = {channel for fields in datasets.values() for channel in fields.values()}
    for channel in sorted(frozenset().union(*mask.channels) - present):
        if len(mask.of_channels(frozenset([channel])).gaps):
            raise InputError(
                f"The input has gaps in {channel}, and the data have no such channel. "
                "Simulate it too, or take those gaps out."
            )
    for path, fields in datasets.items():
        by_field = {field: mask.of_channels(frozenset([name])) for field, name in fields.items()}
        anywhere = Gaps.union(field_mask.gaps for field_mask in by_field.values())
        if not len(anywhere):
            continue
        dataset = in_full(file, path, mask.record.samples)
        for span in spans(anywhere, dataset):
            values = dataset[span]
            for field, field_mask in by_field.items():
                blank((values[field] if field else values).T, field_mask, encoding, span)
            dataset[span] = values


def light_times(file: Any) -> Orbit | None:
    """The file's ranging, which PyTDI takes for the light times. None if it has none."""
    if "mprs" not in file:
        return None
    record = record_of(file, FileOptions())
    ranges = {
        channel.removeprefix("mpr_"): series_at(file, path, record.samples, field)
        for path, fields in datasets_in(file).items()
        for field, channel in fields.items()
        if channel.startswith("mpr")
    }
    orbit = thinned_orbit(f"{file.filename}, in its ranging,", ranges, record)
    orbit_class = _WrappedRanging if _is_wrapped(file, orbit) else DataOrbit
    return orbit_class(orbit.name, orbit.times, orbit.light_times)


def _is_wrapped(file: Any, orbit: Orbit) -> bool:
    """Whether the ranging code repeats within an arm, so that ranges are only its remainders."""
    stated = str(_metadata(file).get("prn_ambiguity"))  # the code's length in metres, or None
    period = 0.0 if stated == "None" else float(stated) / LIGHT_SPEED
    longest = max(float(np.abs(values).max()) for values in orbit.light_times.values())
    return 0 < period < _LONGEST_ARM_S or longest < _SHORTEST_ARM_S


class _WrappedRanging(DataOrbit):
    """Ranges modulo the length of the ranging code. The file can be read, but TDI refuses them."""

    def over(self, record: Record, *, is_monte_carlo: bool = False) -> Arms:
        raise InputError(
            f"{self.name} reaches only {self.longest:.2g} s. These are not light times: "
            "lisainstrument wraps its ranges when prn_ambiguity is set. Give the light times "
            "with --orbits, --light-times or --arm-length."
        )
