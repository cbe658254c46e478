"""A scenario as it was written, with the outage logs that it refers to."""

import logging
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

from gaptdi.base import limits
from gaptdi.base.errors import InputError, suggest
from gaptdi.base.text import offer_ending, read_text
from gaptdi.core.outage_log import LOG_KEYS, OutageLog
from gaptdi.core.record import Record
from gaptdi.io.tables.outage_log import read_log
from gaptdi.scenario.calendar import Start
from gaptdi.scenario.document import to_document
from gaptdi.scenario.model import Scenario
from gaptdi.scenario.overrides import override
from gaptdi.scenario.reader import read_scenario
from gaptdi.scenario.shipped import shipped_scenario, shipped_scenarios
from gaptdi.scenario.tree import Node, from_data, from_yaml
from gaptdi.scenario.values import Fields

log = logging.getLogger(__name__)

SUFFIXES = (".yaml", ".yml", ".json")


@dataclass(frozen=True)
class Draft:
    """A scenario before it is resolved. `--set` and `--vary` both make their changes to this."""

    root: Node
    name: str
    folder: Path = Path()
    """Where the paths of its logs start from."""
    # A draft shares these two with all that are made from it, so each log is read once.
    _texts: dict[str, str] = field(default_factory=dict, compare=False, repr=False)
    _logs: dict[Hashable, OutageLog] = field(default_factory=dict, compare=False, repr=False)

    @classmethod
    def of(cls, scenario: Scenario) -> "Draft":
        """What a scenario was read from. If that is not known, the nearest to it."""
        if scenario.written:
            return scenario.written
        return cls(from_data(to_document(scenario, resolved=False), scenario.name), scenario.name)

    @classmethod
    def open(cls, config: str | Path) -> "Draft":
        """From a file, or by the name of a shipped scenario."""
        path, name = Path(config), str(config)
        if not path.is_file() and path.name == name:
            shipped = shipped_scenario(name)
            if shipped:
                log.info(
                    "Using the shipped scenario %s, as no file is named %s.", shipped.stem, name
                )
                path, name = shipped, shipped.name
            elif not path.exists():
                raise InputError(
                    f"{name} is neither a file nor a shipped scenario. "
                    + (offer_ending(path) or suggest(path.stem, shipped_scenarios()))
                )
        text = read_text(path, limits.SCENARIO_BYTES, "Put long lists of times in a `file`.")
        return cls(from_yaml(text, name), path.stem, path.parent)

    def changed(self, changes: Mapping[str, object], option: str) -> "Draft":
        """With keys set by their paths. Errors name the `option` that the changes came from."""
        root = self.root
        for key, value in changes.items():
            root = override(root, key, value, option)
        return replace(self, root=root)

    def read(self, *, warn: bool = True) -> Scenario:
        """Resolve it. The scenario remembers this draft."""
        scenario = read_scenario(self.root, self.name, self._load_log, warn=warn)
        object.__setattr__(scenario, "written", self)
        return scenario

    def _load_log(self, fields: Fields, record: Record, start: Start) -> OutageLog:
        file, keys = fields["file"], {key: fields[key] for key in LOG_KEYS if key in fields}
        stored = isinstance(file.value, dict)
        if stored:  # as a run keeps it
            parts = file.fields(("name", "rows"), "")
            if len(parts) < 2:
                raise file.error("needs a path. Write it like log.csv.")
            for node in keys.values():
                raise node.error(
                    "cannot move a log that is read already. Set it in the scenario file."
                )
            name, text = parts["name"].text(), parts["rows"].text()
        else:
            name, text = file.text(), None
        settings = {key: _as_option(node) for key, node in keys.items()}
        identity = (name, text, tuple(settings.items()), record, start)
        if identity not in self._logs:
            try:
                text = self._text_of(name) if text is None else text
                found = read_log(
                    text,
                    name,
                    settings,
                    record,
                    start.date,
                    stored=stored,
                    is_past="until" in fields,
                )
            except InputError as error:
                raise InputError(f"{file.name}: {error}") from None
            self._logs[identity] = found
        return self._logs[identity]

    def _text_of(self, name: str) -> str:
        if name not in self._texts:
            self._texts[name] = read_text(self.folder / name, limits.TABLE_BYTES, "Split the log.")
        return self._texts[name]


def _as_option(node: Node) -> str:
    """A key's value as the option of the same name has it: a map becomes "a=b,c=d"."""
    if isinstance(node.value, dict):
        return ",".join(f"{key}={child.text()}" for key, child in node.children("").items())
    return node.text()


def from_document(document: object, name: str, where: str) -> Scenario:
    """A scenario that was stored. How it was first written is no longer known."""
    return replace(Draft(from_data(document, where), name).read(warn=False))
