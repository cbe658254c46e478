"""The tables of a study, as DataFrames or as a folder."""

import logging
import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, TextIO

from gaptdi.base.errors import GaptdiError, InputError, choose
from gaptdi.core.csv_tables import write_csv
from gaptdi.core.tables import Row, Table, rows_of
from gaptdi.io.store.manifest import RESULT, RUN, Manifest, write_manifest
from gaptdi.io.store.publishing import new_folder
from gaptdi.io.store.runs import Run
from gaptdi.scenario.model import Scenario

if TYPE_CHECKING:
    import pandas as pd

log = logging.getLogger(__name__)

Tables = Mapping[str, Table | Callable[[], Iterable[Table]]]
"""By name. A large table is a function that gives it in parts."""

FileWriter = Callable[[Path, str | None], None]
"""Writes further files into a result's folder. It also gets the command line, if there is one."""


@dataclass(frozen=True)
class Verdict:
    """Whether the missions that were studied meet the requirement."""

    met: bool
    doubt: str = ""
    """Why more missions might give the other answer, if they might."""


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
        is_run: bool = False,
        belongs_to_run: bool = False,
    ) -> None:
        """`folder` is where it goes by default. If that lies in a run, `run` is that run: one
        that is stored there, or the result of `simulate` that goes there if none is.

        Programs written for 1.0 may pass `is_run`, which means the study "simulate", and
        `belongs_to_run`, which has no effect, as `run` says that.
        """
        self.study, self.scenario = "simulate" if is_run else study, scenario
        self._tables, self._folder, self._manifest = tables, folder, dict(manifest)
        self._verdict, self._run, self._files = verdict, run, files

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
    def meets_requirement(self) -> bool:
        """The verdict of `--check`: whether all gaps together leave the required duty cycle."""
        if self._verdict is None:
            raise InputError("This result has no verdict. Ask that of simulate, augment or sweep.")
        if self._verdict.doubt:
            log.warning("%s", self._verdict.doubt)
        return self._verdict.met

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
            The folder. By default it is the one under results/ that the command would use.
        command : str, optional
            The way to make these results again, which is kept with them.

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
        if out is None and self._run is not None:
            self._save_in_run(self._run, command)
        else:
            with new_folder(target, is_run=self.study == "simulate") as folder:
                self._fill(folder, command)
        log.info("Wrote %s.", target)
        return target

    def _save_in_run(self, run: "Result | Run", command: str | None) -> None:
        """A run of the same scenario stays, with all else that was derived from it."""
        home = self._folder.parent
        try:
            self._check_run(home, is_source=isinstance(run, Run))
            with new_folder(self._folder, is_run=False) as folder:
                # Nobody can replace the run from here on, but somebody may just have done so.
                self._check_run(home, is_source=True)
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

    def _check_run(self, home: Path, *, is_source: bool) -> None:
        """A run that was the source was checked when it was opened. Another is checked here."""
        stored = Manifest.find(home)
        if not (stored and stored.is_run and stored.is_of(self._manifest["scenario"])):
            raise _NotOurRunError
        if not is_source:
            try:
                stored.check_files()
                os.utime(stored.path)  # it is the newest run now
            except (InputError, OSError):
                raise _NotOurRunError from None

    def _fill(self, folder: Path, command: str | None) -> None:
        for name in self._tables:
            with (folder / f"{name}.csv").open("w", encoding="utf-8", newline="") as file:
                self.write_table(name, file)
        if self._files:
            self._files(folder, command)
        content = {"command": command, **self._manifest}
        if self.study == "simulate":
            write_manifest(folder, RUN, content)
        else:
            write_manifest(folder, RESULT, content | {"study": self.study})

    def __repr__(self) -> str:
        return f"<Result of {self.study}, with the tables {', '.join(self._tables)}>"
