"""Small files in the layouts of other tools."""

import json

import h5py
import numpy as np

from gaptdi.core.channels import LINKS

SAMPLES = 2000
RANGING = {link: np.linspace(8.2, 8.3 + i / 50, SAMPLES) for i, link in enumerate(LINKS)}


def instrument(path="data.h5", version=2, t0=75.0, ranging=RANGING, user_block=0, **settings):
    """Noise with no gaps. The totals of the reference beatnotes are constants."""
    rng = np.random.default_rng(1)
    meta = {"t0": t0, "dt": 0.25, "size": SAMPLES, "prn_ambiguity": "None", **settings}
    with h5py.File(path, "w", userblock_size=user_block) as file:

        def put(name, by_link):
            if version == 1:
                columns = [np.atleast_1d(by_link[link]) for link in LINKS]
                file[name] = np.rec.fromarrays(columns, names=LINKS)
            else:
                file.create_group(name).update(by_link)

        def noise():
            return {link: rng.normal(size=SAMPLES) for link in LINKS}

        file.attrs.update(meta if version == 1 else {"metadata_json": json.dumps(meta)})
        put("mprs", ranging)
        for kind, old in (("sci", "isi"), ("ref", "rfi"), ("tmi", "tmi")):
            name = old if version == 1 else kind
            put(f"{name}_carriers", dict.fromkeys(LINKS, 8e6) if kind == "ref" else noise())
            put(f"{'' if version == 1 else 'debug/'}{name}_carrier_fluctuations", noise())
        put("isi_usbs" if version == 1 else "sci_usbs", noise())
    return path


def mojito(path="l1.h5", t0=97729089.327664, dt=2.5, samples=1000):
    """Data with a few old flags, and light times."""
    with h5py.File(path, "w") as file:
        file.attrs.update(pipeline_name="test", laser_frequency=2.8e14, lolipops_version="7.1")
        for group in ("tdis", "ltts"):
            file.create_group(f"{group}/sampling").attrs.update(t0=t0, dt=dt, size=samples)
        file["tdis/X2"] = np.arange(samples, dtype=float)
        for name in ("eta_flags", "tdi_flags"):
            file["tdis"].create_dataset(name, (samples,), "i8", compression="lzf", chunks=(64,))
            file["tdis"][name][:640] = 0
            file["tdis"][name][[3, 260, 900]] = 2
        for link in LINKS:
            file[f"ltts/ltt_{link}"] = np.full(samples, 10.1)
    return path


def contents(path):
    """Every dataset of a file, by name."""
    contents = {}
    with h5py.File(path) as file:
        names = []
        file.visit(names.append)
        contents = {name: file[name][()] for name in names if hasattr(file[name], "dtype")}
    return contents
