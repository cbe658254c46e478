"""The tables of a study, as DataFrames or as a folder."""

import logging
import os
import re
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gaptdi.base.errors import GaptdiError, InputError, choose
from gaptdi.core.tables import Table, rows_of
from gaptdi.scenario.model import Scenario
from gaptdi.sheets.csv_tables import write_csv
from gaptdi.store.manifest import RESULT, RUN, Manifest, fingerprint, write_manifest
from gaptdi.store.publishing import new_folder

if TYPE_CHECKING:
    import pandas as pd

log = logging.getLogger(__name__)

Tables = Mapping[str, Table | Callable[[], Iterable[Table]]]
"""By name. A large table is a function that gives it in parts."""


MAIN_SETTINGS = {"variable": "", "order": "order", "evaluation": "", "method": ""}
"""Those that the tables show, each with its prefix in a folder's name."""


def safe_name(text: str) -> str:
    """One harmless step of a path."""
    return re.sub(r"[^\w.+-]+", "_", text).strip(".-_")[:60] or "unnamed"


def folder_name(command: str, settings: Mapping[str, str]) -> str:
    """A name that shows the main settings, and differs whenever any setting does."""
    parts = [prefix + settings[key] for key, prefix in MAIN_SETTINGS.items() if key in settings]
    plain = "-".join([command, *parts]).replace(",", "+")
    if plain == safe_name(plain) and settings.keys() <= MAIN_SETTINGS.keys():
        return plain
    return f"{safe_name(plain)}-{fingerprint(settings)[:8]}"


class _RunReplacedError(GaptdiError):
    pass


class Result:
    """What a study found. Its tables are DataFrames, with the columns of the CSV files."""

    def __init__(
        self,
        tables: Tables,
        scenario: Scenario | None,
        folder: Path,
        manifest: Mapping[str, Any],
        *,
        is_run: bool = False,
        belongs_to_run: bool = False,
        run: "Result | None" = None,
        files: Callable[[Path, str | None], None] | None = None,
    ) -> None:
        self.scenario = scenario
        self._tables, self._folder, self._manifest = tables, folder, dict(manifest)
        self._is_run, self._belongs_to_run, self._run = is_run, belongs_to_run, run
        self._files = files

    @property
    def summary(self) -> "pd.DataFrame":
        return self.table("summary")

    @property
    def realizations(self) -> "pd.DataFrame":
        return self.table("realizations")

    @property
    def gaps(self) -> "pd.DataFrame":
        return self.table("gaps")

    @property
    def table_names(self) -> list[str]:
        return list(self._tables)

    def table(self, name: str) -> "pd.DataFrame":
        import pandas as pd

        parts = self._parts(choose(name, self._tables, "The table"))
        frames = [pd.DataFrame(dict(part)) for part in parts]
        filled = [frame for frame in frames if len(frame)] or frames[:1]
        return pd.concat(filled, ignore_index=True).infer_objects()

    def _parts(self, name: str) -> Iterable[Table]:
        table = self._tables[name]
        return table() if callable(table) else [table]

    def _columns(self, name: str = "summary") -> Table:
        """A small table without pandas, for the rest of this package."""
        (table,) = self._parts(name)
        return table

    @property
    def meets_requirement(self) -> bool:
        """Whether every median duty cycle of all gaps together is at least the requirement."""
        table = self._columns()
        if "p_below_requirement" not in table:
            raise InputError("This result has no verdict. Ask that of simulate, augment or sweep.")
        duty = next(
            f"median_{kind}duty_cycle_pct"
            for kind in ("tdi_", "")
            if f"median_{kind}duty_cycle_pct" in table
        )
        rows = (row for row in rows_of(table) if row["gap_type"] == "all")
        return all(row[duty] >= row["requirement_pct"] for row in rows)

    def save(self, out: str | Path | None = None, *, command: str | None = None) -> Path:
        """Write the tables to the folder `out`, by default the one that the command would use.

        `command` is kept as the way to make them again.
        """
        if out is not None:
            return self._write(Path(out), command)
        for _ in range(20):
            if self._run:
                self._run._keep_or_write(command)
            try:
                return self._write(self._folder, command, check_run=self._belongs_to_run)
            except _RunReplacedError:
                if not self._run:
                    break
        raise GaptdiError(
            f"Another command replaced the run in {self._folder.parent} while this one worked on "
            "it. Run it again, or give each command its own --out."
        )

    def _keep_or_write(self, command: str | None) -> None:
        """A run of the same scenario stays, and with it the results derived from it."""
        if stored := self._same_run(self._folder):
            try:
                stored.check_files()
                os.utime(stored.path)  # it is the newest run now
            except (InputError, OSError):
                pass
            else:
                return
        self._write(self._folder, command)

    def _same_run(self, folder: Path) -> Manifest | None:
        stored = Manifest.find(folder)
        same = stored and stored.is_run and stored.data["scenario"] == self._manifest["scenario"]
        return stored if same else None

    def _write(self, target: Path, command: str | None, *, check_run: bool = False) -> Path:
        with new_folder(target, is_run=self._is_run) as folder:
            if check_run and not self._same_run(target.parent):
                raise _RunReplacedError
            for name in self._tables:
                with (folder / f"{name}.csv").open("w", encoding="utf-8", newline="") as file:
                    write_csv(self._parts(name), file)
            if self._files:
                self._files(folder, command)
            name = RUN if self._is_run else RESULT
            write_manifest(folder, name, {"command": command, **self._manifest})
        log.info("Wrote %s.", target)
        return target

    def __repr__(self) -> str:
        return f"<Result with the tables {', '.join(self._tables)}>"
