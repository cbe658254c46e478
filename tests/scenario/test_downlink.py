"""The keys of the downlink: their units, their errors and cautions, and the passes that follow."""

import numpy as np
import pytest

import gaptdi
from gaptdi.base import units
from gaptdi.scenario.document import to_document
from tests.helpers import scenario, write

LINK = """mission_duration: 100 d
windows:
  pass: {every: 1 d, duration: 8 h}
downlink:
  during: pass
  rate: 300 kbit/s
  data_rate: 75 kbit/s
  storage: 5 d
"""


@pytest.mark.parametrize(
    ("text", "bits"),
    [
        *(("230 kbit/s", 230e3), ("230kbps", 230e3), ("230 kb/s", 230e3), ("29 kB/s", 232e3)),
        *(("1.5 Mbit/s", 1.5e6), ("2 MBps", 16e6), ("2 mbps", 2e6), ("1 KiB/s", 8192)),
        *(("8.64 Gbit/d", 1e5), ("300 bit/s", 300), ("3600 bytes / h", 8)),
    ],
)
def test_bit_rates(text, bits):
    assert units.parse_bit_rate(text, "") == bits
    assert units.parse_bit_rate(units.write_bit_rate(bits / 7), "") == bits / 7


@pytest.mark.parametrize("storage", ["5 d", "P5D", "4d 24h", "32.4 Gbit", "4.05 GB", "4.05e9B"])
def test_storage_is_a_time_or_a_size_and_is_written_back(storage, run):
    drawn = scenario(LINK.replace("5 d", storage))
    assert drawn.downlink.storage_seconds == 5 * 86400
    resolved = gaptdi.load_scenario(
        write("again.yaml", run("scenarios scenario.yaml --resolved").stdout),
        set={"downlink.data_rate": "150 kbit/s"},
    )
    assert resolved.downlink.storage_seconds == (2.5 if "d" not in storage.lower() else 5) * 86400
    assert "unplanned" not in to_document(resolved)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("300 kbit/s", "300", "line 6: downlink.rate has no clear unit"),
        ("300 kbit/s", "300 kbit", "line 6: .* no unit of time"),
        ("300 kbit/s", "0 kbit/s", "line 6: .* is zero"),
        ("5 d", "5", "line 8: .* a time or a size"),
        ("5 d", "5 gb", "line 8: .* no clear unit"),
        ("5 d", "5 d\n  missed: 100 %", "line 9: .* no data would ever arrive"),
        ("5 d", "5 d\n  order: random", "line 9: .*oldest-first"),
        ("5 d", "5 d\n  packet_loss: {probability: 1, length: 1 s}", "line 9: .* no data would"),
        ("5 d", "5 d\n  packet_loss: {probability: 0.1, length: 1 B}", "line 9: .* the limit is"),
        ("5 d", "5 d\n  packet_loss: {probability: 0.1, length: 0}", "line 9: .* is zero"),
        ("5 d", "5 d\n  packet_loss: {probability: 0.1}", "line 9: .* has no length"),
        ("5 d", "5 d\nunplanned: {recorder: {every: 1 d, duration: 1 h}}", "line 9: .* Rename"),
        ("5 d", "5 d\nsampler: lisaglitch", "line 4: downlink is not in lisaglitch"),
        ("5 d", "5 d\nrequirements: {a: {latency: 1 d}}", "line 9: .* share together"),
        ("5 d", "5 d\nrequirements: {a: {latency: 1 d, share: 1, links: 4}}", "not for a latency"),
        ("during: pass", "during: pas", 'line 5: .* not a window. Did you mean "?pass'),
        ("during: pass", "during: []", "line 5"),
        ("8 h}", "8 h, first_at: 200 d}", "line 5: .* never open"),
        ("1 d, duration: 8 h", "10 s, duration: 5 s", "line 4: downlink: the limit is"),
        (LINK, "requirements: {a: {latency: 1 d, share: 1}}", "line 1: .* needs the key downlink"),
    ],
)
def test_bad_input(old, new, message):
    with pytest.raises(gaptdi.InputError, match=message):
        scenario(LINK.replace(old, new))


def test_a_link_that_can_never_keep_up_says_by_how_much():
    assert not scenario(LINK, set={"downlink.rate": "225 kbit/s"}).notes  # which is just enough
    (note,) = scenario(LINK, set={"downlink.rate": "225 kbit/s", "downlink.missed": "10 %"}).notes
    assert (note.level, note.code) == ("caution", "downlink-overloaded")
    assert all(part in note.text for part in ("10% less", "2.4 h a day", "above 250 kbit/s"))


@pytest.mark.parametrize(
    "window",
    [
        "{every: 1 d, duration: 8 h}",
        "{hours: 00:00-08:00}",
        "{at: [0 d], duration: 8 h, repeat: 1 d}",
        f"{{at: [{', '.join(f'{day} d' for day in range(100))}], duration: 8 h}}",
    ],
)
def test_passes_go_on_after_the_mission_however_the_window_is_written(window):
    drawn = scenario(LINK + "start: 2035-01-01", set={"windows.pass": window})
    passes = drawn.passes
    assert passes.in_mission == 100 and len(passes.opens) >= 104  # four empty a full recorder
    assert np.array_equal(passes.opens, 86400 * np.arange(len(passes.opens)))
    assert not drawn.notes


def test_a_list_that_ends_early_and_tiny_packets_are_cautions():
    changes = {
        "windows.pass": "{at: [0 d, 1 d, 2 d], duration: 8 h}",
        "downlink.packet_loss": "{probability: 1e-6, length: 1 kB}",
    }
    codes = {note.code for note in scenario(LINK, set=changes).notes}
    assert codes == {"window-ends-early", "downlink-overloaded", "packets-shorter-than-a-sample"}


@pytest.mark.parametrize("timing", ["at: [0 h, 8 h, 16 h], repeat: 1 d", "every: 8 h"])
def test_passes_that_touch_stay_apart(timing):
    passes = scenario(f"""
mission_duration: 10 d
windows: {{pass: {{{timing}, duration: 8 h}}}}
downlink: {{during: pass, rate: 300 kbit/s, data_rate: 75 kbit/s, storage: 3 d, missed: 3 %}}
""").passes
    assert passes.in_mission == 30 and {*(passes.closes - passes.opens)[:30]} == {8 * 3600}


@pytest.mark.parametrize("during", ["week", "[week, night]"])
def test_weekdays_are_a_pass_each_unless_another_window_gives_the_passes(during):
    passes = scenario(f"""
mission_duration: 14 d
start: 2035-01-01
windows: {{week: {{days: Mon-Sun}}, night: {{every: 1 d, first_at: 20 h, duration: 8 h}}}}
downlink: {{during: {during}, rate: 300 kbit/s, data_rate: 75 kbit/s, storage: 3 d, missed: 3 %}}
""").passes
    assert passes.in_mission == 14
