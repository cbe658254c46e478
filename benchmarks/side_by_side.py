"""One baseline realization through X2, for the three gap types, by five means on one core."""

import logging
import statistics
import sys

import numpy as np
import pytdi
from igwn_segments import segment, segmentlist
from pytdi import intervar, michelson

import gaptdi
from benchmarks.timing import best, one_more_realization, pin_to_one_core
from gaptdi.core.channels import BEATNOTES, LINKS
from gaptdi.core.orbit import DEFAULT_LIGHT_TIME
from gaptdi.simulation.sampler import DrawnMissions
from gaptdi.tdi.closed_form import through_stages

TYPES = ("planned", "unplanned", "all")
GROWTH = 357  # samples by which X2 lengthens any gap of the baseline


def case(duration, method="exact"):
    """A mission's outages and length, and gaptdi's missing samples before and after TDI."""
    scenario = gaptdi.load_scenario("baseline", set={"mission_duration": duration}, realizations=1)
    table = gaptdi.augment(scenario, method=method).realizations
    expected = table[["telemetry_missing_samples", "tdi_missing_samples"]].values.tolist()
    (batch,) = DrawnMissions(scenario).draw(range(1))
    return batch.missions[0].outages, scenario.record.samples, expected


def with_igwn_segments(outages, samples):
    """It is handed the events ready drawn, and only has to grow each gap, which it does in C."""
    lists = {gap_type: segmentlist() for gap_type in TYPES[:2]}
    for outage in outages:
        lists[outage.gap_type] += segmentlist(
            map(segment, outage.start.tolist(), outage.end.tolist())
        ).coalesce()
    lists["all"] = lists["planned"] | lists["unplanned"]
    record = segmentlist([segment(-GROWTH / 2, samples - GROWTH / 2)])
    return [[abs(gaps), abs(gaps.protract(GROWTH / 2) & record)] for gaps in lists.values()]


def dense_mask(outages, samples, gap_type):
    """As lisaglitch builds it: a float mask for each source, multiplied together."""
    mask = np.ones(samples)
    for outage in outages:
        if gap_type in ("all", outage.gap_type):
            own = np.ones(samples)
            for start, end in zip(outage.start, outage.end, strict=True):
                own[start:end] = np.nan
            mask = mask * own
    return mask


def with_dense_masks(outages, samples):
    """The authors' method: find the runs of NaN, and sum the closed form over them."""
    found = []
    for gap_type in TYPES:
        missing = np.isnan(dense_mask(outages, samples, gap_type))
        edges = np.flatnonzero(np.diff(missing, prepend=False, append=False))
        start, end = edges[::2], edges[1::2]
        grown = through_stages(45, end - start, (1, 1, 2, 4), DEFAULT_LIGHT_TIME * 4)
        found.append([missing.sum(), np.minimum(grown, samples - start).sum()])
    return found


def with_pytdi(outages, samples):
    found = []
    for gap_type in TYPES:
        mask = dense_mask(outages, samples, gap_type)
        delays = {f"d_{link}": DEFAULT_LIGHT_TIME for link in LINKS}
        data = pytdi.Data(dict.fromkeys(BEATNOTES, mask), delays, 4.0)
        x2 = michelson.compute_factorized_michelson(data, intervar.compute_etas(data))
        found.append([np.isnan(mask).sum(), np.isnan(x2).sum()])
    return found


def timed(rival, duration, repeats, method="exact"):
    """Seconds for four years, scaled by the samples from a mission of `duration`."""
    outages, samples, expected = case(duration, method)
    seconds, found = best(lambda: rival(outages, samples), repeats)
    if found != expected:
        sys.exit(f"{rival.__name__} gives {found}, and gaptdi {expected}")
    return seconds * 504_910_805 / samples


def floor():
    random = np.random.default_rng(0)
    return best(lambda: [random.random(4656).sort() for _ in range(5000)], 3)[0] / 5000


def main():
    logging.disable()  # the shortened missions end before some sources begin
    pin_to_one_core()
    # A shared machine's speed drifts, so the quick ones take turns, and the median counts.
    turns = [
        (one_more_realization(), floor(), timed(with_igwn_segments, "4 yr", 50)) for _ in range(5)
    ]
    ours, lowest, igwn = map(statistics.median, zip(*turns, strict=True))
    rows = {
        "gaptdi": ours,
        "igwn-segments": igwn,
        "dense masks, scaled from 0.1 yr": timed(with_dense_masks, "0.1 yr", 2, "closed-form"),
        "PyTDI with NaNs, scaled from 10 d": timed(with_pytdi, "10 d", 1),
        "the floor: draw and sort 4,656 uniforms": lowest,
    }
    print("All agree on the missing samples.\n\n| means | ms | times gaptdi's |\n|---|---|---|")
    for name, seconds in rows.items():
        print(f"| {name} | {seconds * 1e3:,.3f} | {seconds / ours:,.2f} |")


if __name__ == "__main__":
    main()
