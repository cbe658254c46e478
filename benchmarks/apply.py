"""`gaptdi apply` on files of 2 GB, beside a plain copy. It needs 4 GB of temporary space."""

import json
import multiprocessing
import os
import shutil
import tempfile
from pathlib import Path

import h5py
import numpy as np

from benchmarks.timing import best, command
from gaptdi.core.channels import LINKS

BYTES = 2_000_000_000


def noise(samples):
    return np.random.default_rng(0).normal(size=samples)


def instrument(path):
    kinds = ("sci", "ref", "tmi")
    groups = [f"{kind}_{beam}s" for kind in kinds for beam in ("carrier", "usb")]
    groups += [f"debug/{kind}_carrier_fluctuations" for kind in kinds]
    values = noise(BYTES // 8 // (6 * len(groups) + 6))
    with h5py.File(path, "w") as file:
        file.attrs["metadata_json"] = json.dumps({"t0": 0, "dt": 0.25, "size": len(values)})
        for link in LINKS:
            file[f"mprs/{link}"] = 8.3 + 1e-9 * values
            for group in groups:
                file[f"{group}/{link}"] = values


def mojito(path):
    values = noise(BYTES // 8 // 24)
    light_times = 8.3 + 0.03 * np.sin(np.linspace(0, 5, len(values)))
    with h5py.File(path, "w") as file:
        for group in ("tdis", "ltts"):
            file.create_group(f"{group}/sampling").attrs.update(t0=9e7, dt=2.5, size=len(values))
        series = {f"tdis/{letter}2": values for letter in "XYZAET"}
        for link in LINKS:
            series[f"tdis/eta_{link}"] = series[f"ltts/ltt_derivative_{link}"] = values
            series[f"ltts/ltt_{link}"] = light_times
        series["tdis/eta_flags"] = series["tdis/tdi_flags"] = np.zeros(len(values), np.int64)
        for name, data in series.items():
            file.create_dataset(name, data=data, compression="lzf")


def array(path):
    with path.open("wb") as file:
        np.save(file, noise(BYTES // 8))


def measure(write, options, folder):
    data, copy = folder / "data", folder / "copy"
    writer = multiprocessing.Process(target=write, args=[data])  # its memory is not the command's
    writer.start()
    writer.join()
    os.sync()

    def timed(run):
        """The seconds until it returns, those until the copy is on the disk, and its answer."""
        copy.unlink(missing_ok=True)
        os.sync()
        seconds, answer = best(run, 1)
        return seconds, seconds + best(os.sync, 1)[0], answer

    line = f"apply baseline --to data --out copy {options}"
    copied, applied = [], []
    for _ in range(3):
        copied.append(timed(lambda: shutil.copyfile(data, copy)))
        applied.append(timed(lambda: command(line, folder)[1]))
    times = [min(run[place] for run in runs) for place in (0, 1) for runs in (copied, applied)]
    cells = [f"{figure:.2f}" for figure in (data.stat().st_size / 1e9, *times)]
    return " | ".join([*cells, f"{max(megabytes for *_, megabytes in applied):.0f}"])


def main():
    print("| data | GB | copy, s | apply, s | copy, to the disk | apply, to the disk | MB |")
    print("|---|---|---|---|---|---|---|")
    for write, options in (
        (instrument, ""),
        (mojito, "--filter-taps 145"),
        (array, "--step 0.25s"),
        (array, "--step 0.25s --taper 10min"),
    ):
        with tempfile.TemporaryDirectory() as folder:
            print(
                f"| {write.__name__} {options} | {measure(write, options, Path(folder))} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
