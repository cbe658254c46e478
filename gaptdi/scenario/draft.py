"""Scenario files, with the outage logs that they refer to."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from gaptdi.base import limits
from gaptdi.base.errors import InputError, suggest
from gaptdi.base.text import read_text
from gaptdi.core.record import Record
from gaptdi.scenario.document import to_document
from gaptdi.scenario.model import Scenario
from gaptdi.scenario.overrides import override
from gaptdi.scenario.reader import read_scenario
from gaptdi.scenario.shipped import shipped_scenario, shipped_scenarios
from gaptdi.scenario.tree import Node, from_data, from_yaml
from gaptdi.sheets.outage_log import Log

log = logging.getLogger(__name__)

SUFFIXES = (".yaml", ".yml", ".json")


@dataclass(frozen=True)
class Draft:
    """A scenario before it is read: keys can still be changed."""

    root: Node
    name: str
    folder: Path = Path()
    """Where the paths of its logs start from."""

    @classmethod
    def of(cls, scenario: Scenario) -> "Draft":
        return cls(from_data(to_document(scenario), scenario.name), scenario.name)

    @classmethod
    def open(cls, config: str | Path) -> "Draft":
        path, name = Path(config), str(config)
        if not path.is_file() and path.name == name:
            if shipped := shipped_scenario(name):
                log.info(
                    "Using the shipped scenario %s, as no file is named %s.", shipped.stem, name
                )
                path, name = shipped, shipped.name
            elif not path.exists():
                raise InputError(
                    f"{name} is neither a file nor a shipped scenario. "
                    + suggest(path.stem, shipped_scenarios())
                )
        text = read_text(path, limits.SCENARIO_BYTES, "Put long lists of times in a `file`.")
        return cls(from_yaml(text, name), path.stem, path.parent)

    def changed(self, changes: Mapping[str, object], option: str) -> "Draft":
        root = self.root
        for key, value in changes.items():
            root = override(root, key, value, option)
        return replace(self, root=root)

    def read(self, *, warn: bool = True) -> Scenario:
        return read_scenario(self.root, self.name, self._load_log, warn=warn)

    def _load_log(self, file: Node, t0: Node | None, record: Record) -> Log:
        from gaptdi.sheets.outage_log import read_log

        stored = isinstance(file.value, dict)
        if stored:  # as a run keeps it
            fields = file.fields(("name", "rows"), "")
            if len(fields) < 2:
                raise file.error("needs a path. Write it like log.csv.")
            if t0:
                raise t0.error(
                    "cannot move a log that is read already. Set it in the scenario file."
                )
            name, text = fields["name"].text(), fields["rows"].text()
        keys = {"t0": t0.text()} if t0 else {}
        name = name if stored else file.text()
        try:
            if not stored:
                text = read_text(self.folder / name, limits.TABLE_BYTES, "Split the log.")
            return read_log(text, name, keys, record, stored=stored)
        except InputError as error:
            raise InputError(f"{file.name}: {str(error).replace('--t0', 'the key t0')}") from None


def from_document(document: object, name: str, where: str) -> Scenario:
    return Draft(from_data(document, where), name).read(warn=False)
