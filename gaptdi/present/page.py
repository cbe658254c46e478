"""The report: one HTML page that needs no other file, and its figures singly."""

import base64
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import jinja2
from matplotlib.figure import Figure

from gaptdi.base.text import printable
from gaptdi.base.units import format_time
from gaptdi.base.version import __version__
from gaptdi.core.tables import Row
from gaptdi.io.store.result import Result
from gaptdi.present import style
from gaptdi.present.chapter import Chapter
from gaptdi.present.findings import Findings
from gaptdi.present.plots import compare


def write_report(findings: Findings, command: str, folder: Path, figure_format: str) -> None:
    """Write report.html, and beside it each figure. `command` makes them again."""
    chapter = Chapter(findings)
    images = _save(chapter.figures(), folder, figure_format)
    _write("single.html", folder, chapter=chapter, images=images, command=command)


def write_comparison(
    plans: Mapping[str, Findings], compared: Result, command: str, folder: Path, figure_format: str
) -> None:
    """The same for several scenarios. The figures of each begin with its number."""
    chapters = {name: Chapter(findings) for name, findings in plans.items()}
    _write(
        "comparison.html",
        folder,
        chapters=chapters,
        compared=compared,
        images=_save({"compare": compare.draw(compared)}, folder, figure_format),
        own_images={
            name: _save(chapter.figures(), folder, figure_format, f"{number}-")
            for number, (name, chapter) in enumerate(chapters.items(), 1)
        },
        command=command,
    )


def _save(
    drawn: Mapping[str, Figure], folder: Path, figure_format: str, prefix: str = ""
) -> dict[str, str]:
    """Write the figures singly. Gives each as the address of an image that holds it."""
    images = {}
    for name, figure in drawn.items():
        single = style.render(figure, figure_format)
        (folder / f"{prefix}{name}.{figure_format}").write_bytes(single)
        figure.set_layout_engine(None)  # it is laid out, which takes as long as drawing it
        svg = single if figure_format == "svg" else style.render(figure, "svg")
        images[name] = "data:image/svg+xml;base64," + base64.b64encode(svg).decode()
    return images


def _number(value: float | None, digits: int = 2, sign: str = "") -> str:
    return "\u2013" if value is None or math.isnan(value) else f"{value:{sign}z,.{digits}f}"


def _interval(row: Row, column: str, digits: int = 2, scale: float = 1) -> str:
    low, high = (_number(row[f"{column}_ci_{side}"] * scale, digits) for side in ("low", "high"))
    return "" if low == high else f"{low} to {high}"


def _setting(row: Row) -> str:
    return str(row["variable"]) + (
        f", order {row['order']}, {row['evaluation']}" if row["order"] else ""
    )


def _shown(value: Any) -> Any:
    if type(value) is str:  # not what the template has marked as safe
        return "\n".join(map(printable, value.split("\n")))
    return value


def _write(template: str, folder: Path, **values: Any) -> None:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("gaptdi.present"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        finalize=_shown,
        trim_blocks=True,
    )
    environment.filters.update(
        number=_number, interval=_interval, setting=_setting, time=format_time
    )
    page = environment.get_template(template).render(version=__version__, **values)
    (folder / "report.html").write_text(page, encoding="utf-8")
