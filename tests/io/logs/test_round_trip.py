"""Random gaps, written in every form that a log may have, read back as the same gaps."""

from datetime import datetime, timedelta
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gaptdi
from tests.helpers import dense, runs_of

START = datetime(2035, 12, 30)
MJD, UNIX, GPS = 64_691, 2_082_585_600, 1_766_620_818
"""START on each scale."""
DATED = {"t0": "2035-12-30"}


def dated(pattern, hours_ahead=0):
    return lambda s: (START + timedelta(seconds=s, hours=hours_ahead)).strftime(pattern)


INSTANTS = {  # the end of the title, how to write seconds from the start, and the options
    "seconds": ("_s", str, {}),
    "milliseconds": (" [ms]", lambda s: f"{s}000", {}),
    "samples": ("_sample", str, {}),
    "revolutions": (" [rev]", lambda s: repr(s / 21_600), {"time_unit": "6h"}),
    "worded": ("", lambda s: f"{s // 3600} h {s % 3600} s", {}),
    "ISO duration": ("", lambda s: f"P{s // 86400}DT{s % 86400}S", {}),
    "ISO": ("", dated("%Y-%m-%dT%H:%M:%SZ"), DATED),
    "ISO basic": ("_utc", dated("%Y%m%dT%H%M%S"), DATED),
    "offset": ("", dated("%Y-%m-%d %H:%M:%S-03:30", -3.5), DATED),
    "zone in cell": ("", dated("%Y/%m/%d %H:%M:%S CET", 1), DATED),
    "zone in title": (" (JST)", dated("%Y-%m-%d %H:%M:%S", 9), DATED),
    "day of year": ("", dated("%Y-%jT%H:%M:%S"), DATED),
    "colons": ("_time", dated("%Y:%j:%H:%M:%S"), DATED),
    "week": ("", dated("%G-W%V-%uT%H:%M:%S"), DATED),
    "month name": ("", dated("%d %b %Y %H:%M:%S"), DATED),
    "American": ("", dated("%B %d, %Y %I:%M:%S %p"), DATED),
    "points": ("", dated("%d.%m.%Y %H:%M:%S"), DATED),
    "day first": ("", dated("%d/%m/%Y %H:%M:%S"), {**DATED, "date_format": "day-first"}),
    "month first": ("", dated("%m/%d/%Y %H:%M:%S"), {**DATED, "date_format": "MM/DD/YYYY"}),
    "pattern": ("", dated("%y%m%d %H.%M.%S"), {**DATED, "date_format": "%y%m%d %H.%M.%S"}),
    "MJD": ("_mjd", lambda s: repr(MJD + s / 86400), {"t0": MJD}),
    "JD": (" (JD)", lambda s: repr(MJD + 2_400_000.5 + s / 86400), DATED),
    "Unix": ("_unix", lambda s: str(UNIX + s), DATED),
    "GPS": ("_gps", lambda s: str(GPS + s), DATED),
    "bare GPS": ("", lambda s: str(GPS + s), {"t0": GPS, "time_unit": "s"}),
}
DURATIONS = [
    ("duration_s", str),
    ("Duration (ms)", lambda s: f"{s}000"),
    ("duration", lambda s: f"{s // 3600}:{s // 60 % 60:02d}:{s % 60:02d}"),
    ("length", lambda s: f"PT{s // 60}M{s % 60}S"),
]
SPAN = 4 * 86400


@pytest.mark.parametrize("form", INSTANTS)
@settings(max_examples=settings.default.max_examples // 12)
@given(
    rows=st.lists(
        st.tuples(st.integers(0, 3 * 86400), st.integers(1, 86400)), min_size=1, max_size=4
    ),
    duration=st.sampled_from([None, None, *DURATIONS]),
    separator=st.sampled_from([",", ";", "\t", "|"]),
    order=st.permutations(range(3)),
    above=st.sampled_from(["", "Outages\n\n", "# kept by hand\n"]),
)
def test_every_form_reads_back(form, rows, duration, separator, order, above):
    def line(cells):
        quoted = [f'"{cells[i]}"' if separator in cells[i] else cells[i] for i in order]
        return separator.join(quoted) + "\n"

    suffix, write, options = INSTANTS[form]
    text = above + line([f"start{suffix}", duration[0] if duration else f"end{suffix}", "cause"])
    for start, length in rows:
        text += line(
            [write(start), duration[1](length) if duration else write(start + length), "x"]
        )
    Path("log").write_text(text)
    gaps = gaptdi.read_gaps("log", duration=SPAN, sample_rate="1 Hz", **options).gaps
    assert list(gaps) == runs_of(dense([(a, a + n) for a, n in rows], SPAN))
