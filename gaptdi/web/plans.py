"""From what the user has changed on the page to two plans, their commands, and the downloads.

A *plan* is a scenario with its options of TDI, and a `Draft` is a scenario as it was written,
before it is validated.

The server keeps nothing of a page. Each request carries all its changes, as `PageState`. They are
applied to the starting scenario, and reduced to values of `--set`. The changed plan is then read
from just those values, so the command that is shown gives the figures that are shown.
"""

import contextlib
import functools
import logging
import shlex
import tempfile
import threading
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import pydantic

from gaptdi.base import limits
from gaptdi.base.errors import InputError
from gaptdi.base.files_read import confined_to, identity_of, paths_read, tracking_reads
from gaptdi.base.notes import Note, adopt, caution, collecting
from gaptdi.base.options import as_arguments, names_in
from gaptdi.base.text import read_text
from gaptdi.io.inputs import is_gap_file
from gaptdi.io.scenario_files import new_draft, open_draft
from gaptdi.io.store.manifest import RUN
from gaptdi.io.store.runs import newest_run, open_run, safe_name
from gaptdi.io.tdi_options import parse_tdi
from gaptdi.scenario.document import read_scenario, to_document
from gaptdi.scenario.draft import Draft, as_data, as_setting, extension, settings, with_settings
from gaptdi.scenario.keys import Document
from gaptdi.scenario.model import Scenario
from gaptdi.scenario.scenario_keys import GAP_TYPES
from gaptdi.scenario.shipped import shipped_scenario, shipped_scenarios
from gaptdi.scenario.yaml_tree import from_data
from gaptdi.scenario.yaml_writer import to_yaml
from gaptdi.studies.cautions import cautions_section
from gaptdi.studies.what_if import StudiedPlan
from gaptdi.tdi.settings import Tdi

log = logging.getLogger(__name__)

EDITS = limits.Limit(2_000, "changed keys on the page of explore")
_SHARED_KEYS = ("seed", "realizations")
"""Both plans take these from the changed one, so that they share their random numbers."""
_DRAWING = threading.Lock()
"""Matplotlib's settings are global, so only one report is drawn at a time."""

Options = tuple[tuple[str, str | bool], ...]


class PageState(pydantic.BaseModel, frozen=True, extra="forbid"):
    """All that the user has changed. It is applied in the order of these fields."""

    yaml: str | None = None
    """The text of the scenario, if that was edited."""
    edits: tuple[tuple[str, str], ...] = ()
    """Keys and values, as for `--set`. An empty value removes its key."""
    off: tuple[str, ...] = ()
    """The paths of the sources and other parts that are switched off."""
    options: Options = ()
    """The keywords of time-delay interferometry (TDI), with their values."""
    options_for_both: bool = False
    """Whether the starting plan takes the `options` too."""


@dataclass(frozen=True, eq=False)
class StartingPoint:
    """The scenario that the page starts from. `typed` is its name on the command line."""

    typed: str
    draft: Draft
    folder: Path
    """No file outside it is read, other than the scenario itself and the shipped ones."""
    file: Path | None
    """None for a stored run, which can be neither extended nor changed with `--set`."""
    written: str
    """The text of that file."""
    identities: dict[str, object]
    """A fingerprint of each file that it was read from, which shows if that has changed."""

    @classmethod
    def open(cls, source: str | Path | None) -> "StartingPoint":
        """Open a scenario or a run, and refuse it if it has a fault."""
        if source is None:
            source = "baseline"
            with contextlib.suppress(InputError):
                source = newest_run()
                log.info("Using the newest run, %s.", source)
        path = Path(source)
        if path.is_dir():
            run = open_run(path)
            keys = to_document(run.scenario, resolved=False)
            keys |= cautions_section(run.scenario, run.notes)
            name = run.scenario.name
            draft = new_draft(from_data(keys, name), name, path)
            return cls(str(source), draft, path, None, "", _identities([str(path / RUN)]))
        if path.exists() and is_gap_file(path):
            raise InputError(
                f"explore varies a scenario, and {source} is a file of gaps. Put it into a "
                'scenario, under the key "file" of a source.'
            )
        file = path if path.is_file() else shipped_scenario(str(source)) or path
        with _confined(file.parent, file), tracking_reads(apart=True):
            draft = open_draft(source)
            read_scenario(draft)
            written = read_text(file, limits.SCENARIO_BYTES, "")
            files = _identities(paths_read())
        return cls(str(source), draft, file.parent, file, written, files)

    def changed_files(self) -> list[Note]:
        """A caution for each file that is no longer as it was read."""
        remedy = "The commands may now give other figures. Start explore again."
        return [
            Note("caution", "file-changed", f"{path} has changed since it was read. {remedy}")
            for path, now in _identities(self.identities).items()
            if now != self.identities[path]
        ]

    @property
    def download_name(self) -> str:
        """The name of the changed scenario, as a file without its ending."""
        return f"{safe_name(self.draft.name)}-changed"

    def edited(self, state: PageState) -> Draft:
        """The draft with the edited text and keys. The parts that are off are still in it."""
        EDITS.check(len(state.edits) + len(state.off), "The page", "Edit the YAML instead.")
        draft = self.draft
        if state.yaml is not None:
            size = len(state.yaml.encode())
            limits.SCENARIO_BYTES.check(size, "The YAML", "Put long lists of times in a `file`.")
            with self._reading():
                in_run = self.folder.absolute() / f"{self.download_name}.yaml"
                opened = open_draft(self.typed if self.file else in_run, state.yaml)
            draft = replace(draft, root=opened.root, notes=(*draft.notes, *opened.notes))
        for key, value in state.edits:
            if value.strip():
                draft = draft.changed({key: value.strip()}, "--set")
            else:
                with contextlib.suppress(InputError):  # it may never have been set
                    draft = draft.changed({key: "null"}, "--set")
        return draft

    def text(self, state: PageState) -> str:
        """The YAML to edit: as the user wrote it, until a control has changed the scenario."""
        if not state.edits and not state.off:
            if state.yaml is not None:
                return state.yaml
            if self.file:
                return self.written
        with self._reading():
            return to_yaml(as_data(_switched_off(self.edited(state), state.off).root))

    @functools.lru_cache(maxsize=4)  # noqa: B019  (it lives as long as the server)
    def plans(self, state: PageState) -> "PlanPair":
        """The starting plan and the changed one. Bad input gets the command line's message."""
        options = tuple(
            (name, value.strip() if isinstance(value, str) else value)
            for name in names_in(Tdi)
            if (value := dict(state.options).get(name)) and str(value).strip()
        )
        with self._reading() as notes:
            parse_tdi(dict(options))  # which reads any file of orbits
            draft = _switched_off(self.edited(state), state.off)
            as_typed = read_scenario(draft)
            keys = extension(self.draft, draft)  # the keys that differ from the starting ones
            changes = settings(self.draft, keys)  # the same, as values of --set
            scenario = read_scenario(with_settings(self.draft, changes), silent=True)
            if scenario != as_typed:
                _caution_of_order(scenario)
            adopt(as_typed.notes)
        starting_keys = to_document(self._starting((), ()).scenario)
        shared = tuple(
            f"{key}={as_setting(as_data(from_data(value, key)))}"
            for key, value in to_document(scenario).items()
            if key in _SHARED_KEYS and value != starting_keys[key]
        )
        starting = self._starting(shared, options if state.options_for_both else ())
        changed = StudiedPlan(replace(scenario, notes=tuple(notes)), dict(options))
        is_same = not changes and state.yaml is None and changed.options == starting.options
        return PlanPair(self, starting, starting if is_same else changed, keys, changes, shared)

    @functools.lru_cache(maxsize=4)  # noqa: B019
    def _starting(self, shared: tuple[str, ...], options: Options) -> StudiedPlan:
        with self._reading():
            scenario = read_scenario(with_settings(self.draft, list(shared)))
        return StudiedPlan(scenario, dict(options))

    @contextlib.contextmanager
    def _reading(self) -> Iterator[list[Note]]:
        """Allow only the scenario's own files to be read, and collect the notes that arise."""
        with _confined(self.folder, self.file), collecting(silent=True) as notes:
            yield notes


def _identities(paths: Iterable[str]) -> dict[str, object]:
    return {path: identity_of(Path(path)) for path in paths}


def _confined(folder: Path, file: Path | None) -> contextlib.AbstractContextManager[None]:
    shipped = {path.parent for path in shipped_scenarios().values()}
    return confined_to(folder, *shipped, *filter(None, [file]))


def _switched_off(draft: Draft, paths: tuple[str, ...]) -> Draft:
    """The draft without some parts. A source that other keys name must stay, with a zero rate."""
    for path in sorted(paths, key=_is_a_source):
        without = draft.changed({path: "null"}, "--set")
        if _is_a_source(path):
            try:
                read_scenario(without, silent=True)
            except InputError:
                without = draft.changed({f"{path}.rate_per_year": "0"}, "--set")
                source = {s.path: s for s in read_scenario(draft, silent=True).sources}[path]
                if source.modes or source.log:  # which gave it its durations
                    without = without.changed({f"{path}.duration": "1 s"}, "--set")
        draft = without
    return draft


def _caution_of_order(scenario: Scenario) -> None:
    """For a scenario whose named entries were typed in another order than `extends` gives them."""
    if scenario.dependencies.queues or scenario.requirements or scenario.sampler != "default":
        caution(
            "order-kept",
            "Sources and requirements keep the order of the starting plan, with new ones last, as "
            "in a file that extends it. A queue and the sampler lisaglitch go by that order.",
        )


def _is_a_source(path: str) -> bool:
    return path.partition(".")[0] in GAP_TYPES


@dataclass(frozen=True)
class PlanPair:
    """The two plans of one `PageState`, and how the changed one differs."""

    origin: StartingPoint
    starting: StudiedPlan
    changed: StudiedPlan
    keys: Document
    """The changes, as the keys of a file that extends the starting scenario."""
    changes: list[str]
    """The same, as values of `--set`."""
    shared: tuple[str, ...]
    """The values of `--set` that the starting plan takes too."""

    def commands(self) -> list[tuple[str, str]]:
        """The commands that give the page's figures, each with a caption."""
        origin, options = self.origin, _option_words(self.changed)
        is_shipped = origin.file is not None and not Path(origin.typed).is_file()
        saved = Path() if is_shipped else Path(origin.typed).parent
        saved /= f"{origin.download_name}.yaml"
        once_saved = f", once the scenario is saved as {saved}"
        changed, needs = [origin.typed, *_set_words(self.changes), *options], ""
        if self.changes and origin.file is None:
            changed, needs = [str(saved), *options], once_saved
        commands = [
            (f"The changed plan{needs}", ["augment", *changed]),
            (f"What its sources cost{needs}", ["causes", *changed]),
        ]
        if self.changed is not self.starting and (origin.file or not self.shared):
            starting = [origin.typed, *_set_words(self.shared), *_option_words(self.starting)]
            commands.append(("The starting plan", ["augment", *starting]))
        if self.changes and self.changed.options == self.starting.options:
            both = [origin.typed, str(saved), *_set_words(self.shared), *options]
            commands.append((f"The change{once_saved}", ["compare", *both]))
        return [(what, shlex.join(["gaptdi", *words])) for what, words in commands]

    def scenario_file(self) -> str:
        """The changed scenario, as a file that extends the first. For a run it has every key."""
        file, options = self.origin.file, shlex.join(_option_words(self.changed))
        heading = f"Study it with the options {options}" if options else ""
        if file is None:
            draft = with_settings(self.origin.draft, self.changes)
            return to_yaml(as_data(draft.root), {(): heading})
        return to_yaml({"extends": file.name, **self.keys}, {(): heading})

    def report(self) -> bytes:
        """The page of `gaptdi report` for the changed plan. It is made in a temporary folder."""
        from gaptdi.present.report import make_report

        scenario = replace(self.changed.scenario, name=self.origin.download_name)
        with collecting(silent=True), tempfile.TemporaryDirectory() as folder:
            result = make_report(scenario, **self.changed.options)
            with _DRAWING:
                return (result.save(Path(folder) / "report") / "report.html").read_bytes()


def _set_words(changes: Iterable[str]) -> list[str]:
    return [word for change in changes for word in ("--set", change)]


def _option_words(plan: StudiedPlan) -> list[str]:
    """A plan's options of TDI, as the words of a command line. A flag's True is no word."""
    return as_arguments({name: v if isinstance(v, str) else "" for name, v in plan.options.items()})
