"""Reading a scenario: from a file, by the name under which it is shipped, or from a run.

A scenario is a random model of a mission's outages, written in YAML or JSON. Its file first becomes
a *draft*: the tree of keys, before it is validated. Merged into that tree are the base file that it
`extends`, and the spreadsheet that `sources_from` names. The key `file` names a log of outages.
A *run* is a saved simulation, which stores its scenario together with the rows of those logs.
"""

import logging
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gaptdi.base import limits, units
from gaptdi.base.errors import InputError, suggest
from gaptdi.base.notes import Note, announce, collecting
from gaptdi.base.options import option, parse, takes
from gaptdi.base.text import offer_ending, read_text
from gaptdi.core.outage_log import LOG_KEYS, OutageLog
from gaptdi.core.record import Record
from gaptdi.scenario.calendar import Start
from gaptdi.scenario.document import read_scenario, to_document
from gaptdi.scenario.draft import Draft, assignments, merged
from gaptdi.scenario.keys import Fields
from gaptdi.scenario.model import Scenario
from gaptdi.scenario.scenario_keys import KEYS_OF_A_FILE, SCENARIO_KEYS
from gaptdi.scenario.shipped import describe, shipped_scenario, shipped_scenarios
from gaptdi.scenario.yaml_tree import Node, canonical, from_data, from_yaml

if TYPE_CHECKING:
    import pandas as pd

log = logging.getLogger(__name__)

SUFFIXES = (".yaml", ".yml", ".json")
EXTENDED_FILES = limits.Limit(20, "files that extend each other")


class _LogCache:
    """Reads each log that a scenario names just once, for it and for all its changed copies."""

    def __init__(self, folder: Path, texts: Mapping[str, str]) -> None:
        self._folder, self._texts = folder, dict(texts)
        self._logs: dict[Hashable, tuple[OutageLog, list[Note]]] = {}

    def __call__(self, fields: Fields, record: Record, start: Start) -> OutageLog:
        from gaptdi.io.logs.scenario_log import read_log  # slow to import, and seldom needed

        keys = {key: _as_option(fields[key]) for key in LOG_KEYS if key in fields}
        name, stored_rows = _name_and_rows(fields)
        is_past = "until" in fields  # the log is the mission so far, and the rest is forecast
        identity = (name, stored_rows, tuple(keys.items()), record, start, is_past)
        if identity not in self._logs:
            stored = stored_rows is not None
            try:
                with collecting(silent=True) as notes:
                    text = self._text_of(name) if stored_rows is None else stored_rows
                    rows = read_log(
                        text, name, keys, record, start.date, stored=stored, is_past=is_past
                    )
            except InputError as error:
                raise InputError(f"{fields['file'].name}: {error}") from None
            self._logs[identity] = rows, notes
        rows, notes = self._logs[identity]
        for note in notes:
            announce(replace(note, subject=name))
        return rows

    def _text_of(self, name: str) -> str:
        from gaptdi.io.logs.reader import read_log_text

        if name not in self._texts:
            self._texts[name] = read_log_text(self._folder / name)
        return self._texts[name]


def _name_and_rows(fields: Fields) -> tuple[str, str | None]:
    """The name of the log under `file`, and its rows if they are stored there, as in a run."""
    file = fields["file"]
    if not isinstance(file.value, dict):
        return file.text(), None
    parts = file.fields(("name", "rows"), "")
    if "name" not in parts or "rows" not in parts:
        raise file.error("needs a path. Write it like log.csv.")
    for key in LOG_KEYS:  # these say how to read a log, and were applied before it was stored
        if key in fields:
            raise fields[key].error(
                "cannot move a log that is read already. Set it in the scenario file."
            )
    return parts["name"].text(), parts["rows"].text()


def _as_option(node: Node) -> str:
    """A key's value as the option of the same name takes it: a mapping becomes "a=b,c=d"."""
    if isinstance(node.value, dict):
        return ",".join(f"{key}={child.text()}" for key, child in node.children("").items())
    return node.text()


def new_draft(
    root: Node, name: str, folder: Path = Path(), logs: Mapping[str, str] | None = None
) -> Draft:
    """A draft of the keys in `root`. Its logs lie in `folder`, unless `logs` has their text."""
    return Draft(root, name, folder, _LogCache(folder, logs or {}))


def open_draft(config: str | Path, text: str | None = None) -> Draft:
    """The draft in a file, or that of the shipped scenario of this name.

    A `text` is read in place of the file's content.
    """
    path, name = _locate(str(config), Path())
    with collecting(silent=True) as notes:
        root = _read_tree(path, name, (), text)
    return replace(new_draft(root, path.stem, path.parent), notes=tuple(notes))


def _locate(name: str, folder: Path) -> tuple[Path, str]:
    """The path of a file in `folder` or of a shipped scenario, and its name for messages."""
    path = folder / name
    is_bare_name = path.name == name
    if is_bare_name and not path.is_file():
        shipped = shipped_scenario(name)
        if shipped:
            log.info("Using the shipped scenario %s, as no file is named %s.", shipped.stem, name)
            return shipped, shipped.name
        if not path.exists():
            raise InputError(
                f"{name} is neither a file nor a shipped scenario. "
                + (offer_ending(path) or suggest(path.stem, shipped_scenarios()))
            )
    return path, name if folder == Path() else str(path)


def _read_tree(path: Path, name: str, extending: tuple[Path, ...], text: str | None = None) -> Node:
    """The keys in a file. They override its table of sources, which overrides its base file.

    `extending` has the files that extend this one, so that a loop is noticed.
    """
    if text is None:
        text = read_text(path, limits.SCENARIO_BYTES, "Put long lists of times in a `file`.")
    root = from_yaml(text, name)
    if not isinstance(root.value, dict) or not KEYS_OF_A_FILE.keys() & map(canonical, root.value):
        return root  # it refers to no other file
    fields, base = root.fields(SCENARIO_KEYS, ""), Node({}, name)
    if extends := fields.get("extends"):
        chain = (*extending, path.resolve())
        EXTENDED_FILES.check(len(chain), extends.name, "Join some of the files.")
        try:
            base_path, base_name = _locate(extends.text(), path.parent)
        except InputError as error:
            raise InputError(f"{extends.name}: {error}") from None
        if base_path.resolve() in chain:
            raise extends.error(f"leads in a loop back to {base_name}. Name another base.")
        # The base names its logs from its own folder, so their paths need that folder in front.
        is_shipped = base_path != path.parent / extends.text()
        folder = base_path.parent if is_shipped else Path(extends.text()).parent
        base = _with_files_in(folder, _read_tree(base_path, base_name, chain))
    if table := fields.get("sources_from"):
        from gaptdi.io.source_table import read_sources  # slow to import, and seldom needed

        base = merged(base, read_sources(table, path.parent))
    rest = {key: node for key, node in root.value.items() if canonical(key) not in KEYS_OF_A_FILE}
    return merged(base, replace(root, value=rest))


def _with_files_in(folder: Path, node: Node) -> Node:
    """The same keys, with `folder` before the path of each log."""
    if not isinstance(node.value, dict):
        return node
    children = {}
    for key, child in node.value.items():
        if canonical(key) == "file" and isinstance(child.value, str):
            children[key] = replace(child, value=(folder / child.value).as_posix())
        else:
            children[key] = _with_files_in(folder, child)
    return replace(node, value=children)


def draft_of(scenario: Scenario) -> Draft:
    """The draft that a scenario was read from, or else one that is written from the scenario.

    A copy made with `dataclasses.replace` keeps the draft of the original, which then no longer
    describes it.
    """
    if scenario.draft:
        from_draft = read_scenario(scenario.draft, silent=True)
        if from_draft == scenario and from_draft.cautions == scenario.cautions:
            return scenario.draft
    document = to_document(scenario, resolved=False)
    return new_draft(from_data(document, scenario.name), scenario.name)


def from_document(document: object, name: str, where: str) -> Scenario:
    """A scenario that was stored with a result. It has no draft and no notes, as none is stored."""
    scenario = read_scenario(new_draft(from_data(document, where), name), silent=True)
    return replace(scenario, draft=None, notes=())


@dataclass(frozen=True)
class ScenarioChanges:
    """The options that change a scenario as it is read."""

    changes: Sequence[tuple[str, Any]] = option(
        "KEY=VALUE",
        "Change a key of the scenario, such as planned.short.duration=50s. May be repeated.",
        assignments,
        name="set",
        default=(),
        repeats=True,
    )
    realizations: int | None = option(
        "N", "How many missions to draw, in place of the scenario's.", units.parse_integer
    )
    seed: int | None = option("N", "The seed, in place of the scenario's.", units.parse_integer)


@takes(ScenarioChanges)
def load_scenario(config: str | Path | Scenario, **keywords: Any) -> Scenario:
    """Read a scenario, and change some of its keys.

    `set` may also be a dictionary. Its times need their unit, as in the file.

    Parameters
    ----------
    config : path, name or Scenario
        A YAML or JSON file, the name of a shipped scenario, or a scenario to change.

    Returns
    -------
    Scenario

    Examples
    --------
    >>> scenario = gaptdi.load_scenario("baseline", set={"planned.short.duration": "50 s"}, seed=7)
    >>> scenario.seed, len(scenario.sources)
    (7, 6)
    """
    options = parse(ScenarioChanges, keywords)
    numbers = {"realizations": options.realizations, "seed": options.seed}
    numbers = {key: value for key, value in numbers.items() if value is not None}
    if isinstance(config, Scenario) and not options.changes and not numbers:
        return config
    draft = draft_of(config) if isinstance(config, Scenario) else open_draft(config)
    with collecting() as notes:
        for key, value in options.changes:
            draft = draft.changed({key: value}, "--set")
        for key, value in numbers.items():
            draft = draft.changed({key: value}, f"--{key}")
        scenario = read_scenario(draft)
    return replace(scenario, notes=tuple(notes))


def shipped_table() -> dict[str, list[str]]:
    """The name and the description of each shipped scenario."""
    shipped = shipped_scenarios()
    return {"name": list(shipped), "description": [describe(path) for path in shipped.values()]}


def scenarios() -> "pd.DataFrame":
    """List the scenarios that come with gaptdi.

    Returns
    -------
    DataFrame
        With the columns `name` and `description`. Any study takes such a name as its input.

    Examples
    --------
    >>> "baseline" in gaptdi.scenarios().name.tolist()
    True
    """
    import pandas as pd

    return pd.DataFrame(shipped_table())
