"""The result of a study: its tables, its verdict and its notes, in memory and as a folder.

A study draws many missions from a *scenario*, a random model of outages. Its verdict says whether
they meet the required duty cycle. A *run* is the folder that `simulate` writes, with the manifest
run.json. The results of other studies of the same missions go into its subfolders. Tables are held
as plain columns, and become DataFrames only on demand, so that a command need not import pandas.
"""

import logging
import math
import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, TextIO

from gaptdi.base import html
from gaptdi.base.errors import GaptdiError, InputError, choose
from gaptdi.base.files_read import tracking_reads
from gaptdi.base.notes import Note
from gaptdi.base.version import __version__
from gaptdi.core.csv_tables import write_csv
from gaptdi.core.tables import Row, Table, rows_of
from gaptdi.io.store.manifest import RESULT, RUN, Manifest, write_manifest
from gaptdi.io.store.publishing import new_folder
from gaptdi.io.store.runs import Run
from gaptdi.io.store.workbook import names_workbook, write_workbook
from gaptdi.scenario.document import value_as_text
from gaptdi.scenario.model import Scenario
from gaptdi.scenario.scenario_keys import NAMED_SECTIONS
from gaptdi.stats.estimates import Estimate, with_estimates

if TYPE_CHECKING:
    import pandas as pd

log = logging.getLogger(__name__)

Tables = Mapping[str, Table | Callable[[], Iterable[Table]]]
"""By name. A large table is a function that gives it in parts."""

FileWriter = Callable[[Path, str | None], None]
"""Writes further files into a result's folder. It also gets the command line, if there is one."""

_FEW_ROWS, _MOST_ROWS = 6, 60
"""In a notebook, a summary with few rows is transposed, and a long one is cut."""


@dataclass(frozen=True)
class Verdict:
    """Whether the missions that were studied meet the requirement.

    Attributes
    ----------
    met : bool
        The answer, which `--check` goes by.
    doubt : str
        Why more missions might give the other answer. Empty if the 95% interval rules that out.
    text : str
        The verdict in words, as the terminal and the report show it.

    Examples
    --------
    >>> print(gaptdi.augment("baseline").verdict)
    The requirement is 82%. It is met by the median mission.
    """

    met: bool
    doubt: str = ""
    text: str = ""

    @property
    def outcome(self) -> str:
        """Either "open" if there is doubt, or else "met" or "missed"."""
        return "open" if self.doubt else "met" if self.met else "missed"

    def __str__(self) -> str:
        return self.text


class _NotOurRunError(Exception):
    """The folder that should hold a result's run holds none, or that of another scenario."""


class Result:
    """What a study found. Its tables are DataFrames, with the columns of the CSV files.

    The studies make results. Nothing is written until `save` is called.

    Attributes
    ----------
    study : str
        The command that made it, such as "augment".
    scenario : Scenario or None
        The scenario that was studied. None for a file of gaps.
    verdict : Verdict or None
        Whether the requirement is met. None for a study that does not judge it.
    conclusions : tuple of str
        What else the tables show, in sentences, such as which source of gaps costs most.
    notes : tuple of Note
        The notices and cautions from opening the input and from the study, each once.

    Examples
    --------
    >>> result = gaptdi.simulate("table1")
    >>> result.study, result.table_names
    ('simulate', ['summary', 'realizations', 'gaps'])
    >>> result.summary.median_duty_cycle_pct.round(3).tolist()
    [96.112, 88.145, 84.693]
    """

    def __init__(
        self,
        tables: Tables,
        scenario: Scenario | None,
        folder: Path,
        manifest: Mapping[str, Any],
        *,
        study: str = "",
        verdict: Verdict | None = None,
        run: "Result | Run | None" = None,
        files: FileWriter | None = None,
        notes: Iterable[Note] = (),
        conclusions: Iterable[str] = (),
        details: Mapping[str, Any] | None = None,
        is_run: bool = False,
        belongs_to_run: bool = False,
    ) -> None:
        """Hold `tables`, which are saved in `folder` by default, with `manifest` as their origin.

        If `folder` lies in a run, `run` is the run that is stored there, or the result of
        `simulate` that is saved there with this one. `details` are for the study's own terminal
        tables and figure. They are not saved, and are no part of the public API.

        Programs written for 1.0 may pass `is_run`, which means the study "simulate", and
        `belongs_to_run`, which has no effect, as `run` says that.
        """
        self.study = "simulate" if is_run else study
        self.scenario = scenario
        self._tables, self._folder, self._manifest = tables, folder, dict(manifest)
        self.verdict, self.notes, self.conclusions = verdict, tuple(notes), tuple(conclusions)
        self.details, self._run, self._files = dict(details or {}), run, files

    @property
    def summary(self) -> "pd.DataFrame":
        """The main table, which the command prints."""
        return self.table("summary")

    @property
    def realizations(self) -> "pd.DataFrame":
        """The figures of each mission."""
        return self.table("realizations")

    @property
    def gaps(self) -> "pd.DataFrame":
        """The gaps of the first few missions, in samples and in seconds."""
        return self.table("gaps")

    @property
    def table_names(self) -> list[str]:
        """The tables that this result has."""
        return list(self._tables)

    @property
    def cautions(self) -> tuple[Note, ...]:
        """Those of its `notes` that are reasons to doubt it, which `--strict` goes by."""
        return tuple(note for note in self.notes if note.level == "caution")

    @property
    def meets_requirement(self) -> bool:
        """Whether the requirement is met, which is the verdict of `--check`."""
        if self.verdict is None:
            raise InputError("This result has no verdict. Ask that of simulate, augment or sweep.")
        if self.verdict.doubt:
            log.warning("%s", self.verdict.doubt)
        return self.verdict.met

    def table(self, name: str) -> "pd.DataFrame":
        """One table as a DataFrame.

        Parameters
        ----------
        name : str
            One of `table_names`.

        Examples
        --------
        >>> gaptdi.segments("table1").table("years").year.max().item()
        4
        """
        import pandas as pd

        parts = self._parts(choose(name, self._tables, "The table"))
        frames = [pd.DataFrame(dict(part)) for part in parts]
        filled = [frame for frame in frames if len(frame)] or frames[:1]
        return pd.concat(filled, ignore_index=True).infer_objects()

    def rows(self, name: str = "summary") -> list[Row]:
        """One table as a list of dictionaries. Unlike `table`, this does not load pandas.

        Parameters
        ----------
        name : str
            One of `table_names`.

        Examples
        --------
        >>> gaptdi.widen("0.25 s").rows()[-1]["extra_s"]
        86.75
        """
        parts = self._parts(choose(name, self._tables, "The table"))
        return [row for part in parts for row in rows_of(part)]

    def estimates(self, name: str = "summary") -> list[Row]:
        """As `rows`, but with one `Estimate` in place of the columns x, x_ci_low and x_ci_high.

        Parameters
        ----------
        name : str
            One of `table_names`.

        Examples
        --------
        >>> gaptdi.simulate("baseline").estimates()[0]["p_below_requirement"]
        Estimate(value=0.0, low=0.0, high=0.006...)
        """
        return [with_estimates(row) for row in self.rows(name)]

    def write_table(self, name: str, file: TextIO) -> None:
        """Write one table as CSV, exactly as `save` does.

        Parameters
        ----------
        name : str
            One of `table_names`.
        file : text file
            Open for writing.

        Examples
        --------
        >>> import sys
        >>> gaptdi.simulate("table1").write_table("summary", sys.stdout)
        gap_type,realizations,median_gaps,...
        """
        write_csv(self._parts(choose(name, self._tables, "The table")), file)

    def _parts(self, name: str) -> Iterable[Table]:
        table = self._tables[name]
        return table() if callable(table) else [table]

    def save(self, out: str | Path | None = None, *, command: str | None = None) -> Path:
        """Write the tables to a folder, which appears whole or not at all.

        Parameters
        ----------
        out : path, optional
            The folder. By default it is the one under results/ that the command would use. A name
            that ends in .xlsx gives a workbook instead, with a sheet for each table.
        command : str, optional
            The command that makes these results again, which is kept with them.

        Returns
        -------
        Path
            The folder.

        Examples
        --------
        >>> gaptdi.simulate("table1").save("first").name
        'first'
        """
        target = self._folder if out is None else Path(out)
        with tracking_reads(self):  # so that the files which it was made from are not replaced
            if out is None and self._run is not None:
                self._save_in_run(self._run, command)
            elif out is not None and names_workbook(target):
                tables = {name: self._parts(name) for name in self._tables}
                write_workbook(target, tables, self._notes_and_assumptions(command))
                if self._files:
                    log.info("A workbook has only the tables. For the other files, name a folder.")
            else:
                with new_folder(target, is_run=self.study == "simulate") as folder:
                    self._fill(folder, command)
        log.info("Wrote %s.", target)
        return target

    def _notes_and_assumptions(self, command: str | None) -> Iterator[tuple[str, str]]:
        """All that the manifest would say, as rows of a kind and a text."""
        sentences = [self.verdict.text, self.verdict.doubt] if self.verdict else []
        yield from (("verdict", text) for text in sentences if text)
        yield from (("conclusion", text) for text in self.conclusions)
        yield from ((note.level, note.text) for note in self.notes)
        yield "made by", f"{command or self.study}, version {__version__}"
        origin = dict(self._manifest)
        for key, value in {**origin.pop("scenario", {}), **origin}.items():
            entries = value.items() if key in NAMED_SECTIONS else [("", value)]
            for name, entry in entries:
                text = value_as_text(entry, longest=5000)
                yield "assumption", f"{key}.{name}: {text}" if name else f"{key}: {text}"

    def _save_in_run(self, run: "Result | Run", command: str | None) -> None:
        """Save into a subfolder of the run.

        A `Run` was opened from the disk, and must still be there. A `Result` of `simulate` is in
        memory, and is written too, unless the folder already holds a whole run of this scenario.
        """
        home = self._folder.parent
        try:
            self._check_run(home, check_files=isinstance(run, Result))
            with new_folder(self._folder, is_run=False) as folder:
                # Nobody can replace the run from here on, but somebody may just have done so.
                self._check_run(home, check_files=False)
                self._fill(folder, command)
        except _NotOurRunError:
            if isinstance(run, Run):
                raise GaptdiError(
                    f"Another command replaced the run in {home} while this one worked on it. "
                    "Run it again, or give each command its own --out."
                ) from None
            # The run and this result appear in one step, so nothing can come between them.
            with new_folder(home, is_run=True, keep_derived=True) as folder:
                run._fill(folder, command)
                (folder / self._folder.name).mkdir()
                self._fill(folder / self._folder.name, command)
            log.info("Wrote %s.", home)

    def _check_run(self, home: Path, *, check_files: bool) -> None:
        """Require a run of this scenario in `home`, with undamaged files if `check_files`."""
        stored = Manifest.find(home)
        if not (stored and stored.is_run and stored.is_of(self._manifest["scenario"])):
            raise _NotOurRunError
        if check_files:
            try:
                stored.check_files()
                os.utime(stored.path)  # it is the newest run now
            except (InputError, OSError):
                raise _NotOurRunError from None

    def _fill(self, folder: Path, command: str | None) -> None:
        """Write the tables, any further files, and last the manifest that lists them."""
        for name in self._tables:
            with (folder / f"{name}.csv").open("w", encoding="utf-8", newline="") as file:
                self.write_table(name, file)
        if self._files:
            self._files(folder, command)
        notes = [note.as_data() for note in self.notes]
        content = {"command": command, **self._manifest, "notes": notes}
        if self.verdict:
            content["verdict"] = asdict(self.verdict)
        if self.conclusions:
            content["conclusions"] = list(self.conclusions)
        if self.study == "simulate":
            write_manifest(folder, RUN, content)
        else:
            write_manifest(folder, RESULT, content | {"study": self.study})

    def _repr_html_(self) -> str:
        """For a notebook: the verdict, the conclusions, the summary and the notes."""
        verdict = [self.verdict.text, self.verdict.doubt] if self.verdict else []
        note_texts = [note.text for note in self.notes]
        verdict = [text for text in verdict if text and text not in note_texts]
        parts = [html.element("p", text, "font-weight: bold") for text in verdict]
        parts += [html.element("p", sentence) for sentence in self.conclusions]
        rows = self.estimates()
        names = list(rows[0]) if rows else []
        if len(rows) <= _FEW_ROWS:  # the columns are many, so they go down the page
            table = html.table([], ([name, *(_shown(row[name]) for row in rows)] for name in names))
        else:
            table = html.table(names, (map(_shown, row.values()) for row in rows[:_MOST_ROWS]))
        caption = "( ) gives 95% intervals."
        if len(rows) > _MOST_ROWS:
            caption += f" Here are {_MOST_ROWS} of the summary's {len(rows):,} rows."
        parts.append(f'<div style="overflow-x: auto; white-space: nowrap">{table}</div>')
        parts.append(html.element("p", f"{caption} Tables: {', '.join(self._tables)}."))
        name = self._manifest.get("name")
        return html.section(f"{self.study} of {name}" if name else self.study, parts, self.notes)

    def __repr__(self) -> str:
        cautions = "".join(f"\nCaution: {note.text}" for note in self.cautions)
        return f"<Result of {self.study}, with the tables {', '.join(self._tables)}>{cautions}"


def _shown(cell: object) -> str:
    """A cell of a summary in a notebook. A figure has six digits, and any interval beside it."""
    if isinstance(cell, Estimate):
        interval = f" ({cell.low:.6g} to {cell.high:.6g})" if cell.low < cell.high else ""
        return _shown(cell.value) + interval
    if isinstance(cell, float):
        return "-" if math.isnan(cell) else f"{cell:.6g}"
    return "-" if cell is None else str(cell)
