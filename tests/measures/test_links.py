"""The time with each number of laser links, against a count made sample by sample."""

import numpy as np
import pytest

import gaptdi
from gaptdi.measures.links import samples_by_links
from gaptdi.simulation.sampler import DrawnMissions
from tests.helpers import dense, scenario

RANDOM = """
mission_duration: 1 h
realizations: 4
unplanned:
  a: {every: 2 min, duration: 3 min, channels: [sci_12, sci_31, ref_23, tmi_21, mpr_13], pick: one}
  all: {every: 20 min, duration: 1 min}
"""


def test_links_are_counted_as_a_dense_mask_has_them():
    missions = DrawnMissions(scenario(RANDOM))
    (batch,), samples = missions.draw(range(4)), missions.setup.record.samples
    for mission, counted in zip(
        batch.missions, samples_by_links(batch)["link_samples"], strict=True
    ):
        links = np.zeros(samples, int)
        for i, j in ("12", "21", "13", "31", "23", "32"):
            needed = {f"sci_{i}{j}", f"ref_{i}{j}", f"ref_{j}{i}", f"tmi_{i}{j}", f"tmi_{j}{i}"}
            rows = [o for o in mission.outages if o.channels & needed]
            links += ~dense([p for o in rows for p in zip(o.start, o.end, strict=True)], samples)
        assert counted.tolist() == np.bincount(6 - np.maximum(links, 3), minlength=4).tolist()


@pytest.mark.parametrize(
    ("channel", "mode"), [("mosa_23", "Four"), ("mosa_32", "Four"), ("sci_12", "Five")]
)
@pytest.mark.usefixtures("blank_figures")
def test_the_report_counts_either_end_of_an_arm_alike(channel, mode):
    text = f"unplanned: {{bench: {{at: 1 d, duration: permanent, channels: {channel}}}}}"
    plan = scenario(f"mission_duration: 4 d\nrealizations: 2\n{text}")
    page = (gaptdi.make_report(plan, no_science=True).save("out") / "report.html").read_text()
    assert f"{mode} links</th><td>75.00" in page and "straight from the beatnotes" in page
