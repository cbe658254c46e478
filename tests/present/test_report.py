"""The report in a browser, its single figures, and the command that makes it again."""

import html
import json
import os
import re
import shlex
import shutil
import subprocess
from pathlib import Path

import pytest

import gaptdi
from gaptdi.present.figures.decisions import sweep_figure
from gaptdi.present.figures.tdi import widen_figure
from gaptdi.present.views.duty_cycle import augment_views
from tests.helpers import SMALL, recording, scenario, write

NAMES = ["<b>[red]x", "$x^$", "</pre><script>alert(1)</script>", "../x"]
HOSTILE = SMALL
for plain, name in zip(("short", "long", "blip", "safe"), NAMES, strict=True):
    HOSTILE = HOSTILE.replace(plain, json.dumps(name))

# The report allows no script of its own, so a page around it does the measuring.
PROBE = """<iframe src="out/report.html" style="width: %dpx; border: 0" onload="
const page = this.contentDocument;
document.getElementById('seen').textContent = JSON.stringify({
  text: page.body.innerText,
  images: [...page.images].map(image => image.naturalWidth),
  strays: page.querySelectorAll('script, b, link, [src]:not([src^=data])').length,
  overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
})"></iframe><pre id="seen"></pre>"""


def test_the_page_in_a_browser(run):
    browser = shutil.which("chromium") or shutil.which("chromium-browser")
    if not browser and not os.environ.get("CI"):
        pytest.skip("needs Chromium")
    duty = run(
        f"report --config {write('a.yaml', HOSTILE)} --out out"
    ).table.median_tdi_duty_cycle_pct
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking "
    flags += "disable-component-update disable-sync allow-file-access-from-files dump-dom"
    flags += " no-sandbox" * (os.geteuid() == 0)
    for width in (1200, 360):
        probe = Path(write("probe.html", PROBE % width)).resolve()
        line = [
            browser,
            *(f"--{flag}" for flag in flags.split()),
            f"--user-data-dir={probe.parent / 'profile'}",
        ]
        dom = subprocess.run(
            [*line, probe.as_uri()], capture_output=True, text=True, timeout=120
        ).stdout
        seen = json.loads(html.unescape(re.search(r'<pre id="seen">(.*)</pre>', dom, re.S)[1]))
        assert seen["text"].index(f"keeps {duty.iloc[-1]:.2f}%") < seen["text"].index("Causes")
        assert all(name in seen["text"] for name in NAMES)
        assert "HM Cnc" in seen["text"] and "sky area" in seen["text"]
        assert len(seen["images"]) == 6 and all(seen["images"])
        assert (seen["strays"], seen["overflow"]) == (0, 0)


@pytest.mark.usefixtures("blank_figures")
def test_the_page_says_how_to_make_it_again(run):
    line = f"report --config {write('a.yaml', SMALL)} --set requirement=99% --order 5 --taper 1min"
    line += " --no-science"
    first = run(f"{line} --out out")
    page = Path("out/report.html").read_text()
    assert "The requirement is 99%. It is missed" in page
    command, text = map(html.unescape, re.findall(r"<pre>(.*?)</pre>", page, re.S))
    write("scenario.yaml", text)
    assert run([*shlex.split(command)[1:], "--out", "again"]).stdout == first.stdout
    assert Path("again/segments.csv").read_bytes() == Path("out/segments.csv").read_bytes()


@pytest.mark.parametrize(
    ("suffix", "start"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")]
)
def test_single_figures(run, suffix, start):
    config = write("a.yaml", HOSTILE)
    run(f"report --config {config} --figure-format {suffix} --no-science --out out")
    assert [path.read_bytes().startswith(start) for path in Path("out").glob(f"*.{suffix}")] == [
        True
    ] * 4
    for _ in range(2):  # its own figure may be replaced
        run(f"widen --plot w.{suffix}")
    assert "not replaced" in run(f"widen --plot {write(f'mine.{suffix}', start)}", status=2).stderr


def test_the_plots_show_the_tables():
    widened = gaptdi.widen("0.25 s", order=[5, 21, 45])
    exact, formula, *_ = widen_figure(widened).axes[0].lines
    assert exact.get_xydata().tolist() == [[5, 27], [21, 71.5], [45, 86.75]]
    assert formula.get_xydata()[:, 1].tolist() == [22.5, 71.75, 86.75]
    swept = gaptdi.sweep(scenario(SMALL), {"unplanned.safe.duration": ["30 min", "2 h"]})
    medians = swept.summary.query("gap_type == 'all'").median_tdi_duty_cycle_pct.tolist()
    line = sweep_figure(swept).axes[0].lines[0]
    assert line.get_xydata().T.tolist() == [[0.5, 2], medians]


def test_the_downlink_and_the_subsystems_of_a_later_scenario_count():
    first = scenario("realizations: 2\nplanned: {a: {every: 9 d, duration: 1 h}}")
    changes = {"planned.long.subsystem": "antenna"}
    united = [
        first,
        gaptdi.load_scenario("downlink", realizations=2, set=changes),
        recording([], "100 d"),
    ]
    assert "latency" in gaptdi.make_report(united, no_science=True).table_names
    assert "antenna" in gaptdi.causes(united, by="subsystem").summary.source.tolist()


def test_a_permanent_loss_shows_in_the_report_and_on_the_terminal():
    ages = scenario(
        "realizations: 30\nunplanned: {dies: {rate_per_year: 0.1, duration: permanent}}"
    )
    report, augmented = gaptdi.make_report(ages, no_science=True), gaptdi.augment(ages)
    assert report.rows("reliability") == augmented.rows("reliability")
    survives = 100 * augmented.rows("reliability")[-1]["p_no_permanent_loss"]
    assert 50 < survives < 90
    page = (report.save("review") / "report.html").read_text(encoding="utf-8")
    assert f"<td>{survives:.1f}<small>" in page.partition("no permanent loss yet")[2]
    view = augment_views(augmented)[-1]
    assert view.columns[-1].cell(view.rows[-1]).startswith(f"{survives:.1f}")


@pytest.mark.usefixtures("blank_figures")
def test_the_command_on_the_page_repeats_signals_and_included_studies(run):
    for name in ("a.csv", "b,c.csv"):
        write(name, "time_s,cumulative_snr2\n-3600,0\n-60,0.5\n0,1\n")
    run(f"segments {write('scenario.yaml', SMALL)} --out stored")
    run("report scenario.yaml --signal a.csv --signal b,c.csv --include stored --out out")
    page = Path("out/report.html").read_text()
    command = re.search(r"<pre>gaptdi (report .*?)</pre>", page)[1]
    run(f"{command} --out again")
    assert Path("again/report.html").read_text() == page
