"""Simulated telemetry from lisainstrument, for the checks of `repair` and its table of costs."""

import lisaorbits
from lisainstrument import Instrument

T0 = 4e6


def write_orbits(folder):
    path = folder / "orbits.h5"
    if not path.exists():
        lisaorbits.KeplerianOrbits().write(str(path), dt=1e4, size=800, t0=0, mode="w")
    return str(path)


def simulate(path, seed, size=24_000, noises=("laser", "test-mass", "oms"), **options):
    """Write a file with moving arms, and give its name."""
    options.setdefault("orbits", write_orbits(path.parent))
    instrument = Instrument(size=size, seed=seed, t0=T0, **options)
    instrument.disable_all_noises(excluding=list(noises))
    instrument.export_hdf5(str(path), overwrite=True, keep_all=False)
    return str(path)
