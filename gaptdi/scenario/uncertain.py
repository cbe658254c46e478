"""Factors that are drawn once for each mission, and that several keys share."""

from collections.abc import Sequence
from dataclasses import dataclass

from gaptdi.base.errors import shown, suggest
from gaptdi.scenario.distributions import Distribution
from gaptdi.scenario.source import Source
from gaptdi.scenario.tree import Node
from gaptdi.scenario.values import (
    Document,
    all_of,
    note_of,
    number_of,
    read_bounded_distribution,
    write_distribution,
    write_plain,
)

_EXAMPLE = "{factor: {lognormal: {median: 1, sigma: 0.3}}, scales: [unplanned.safe_mode.duration]}"


@dataclass(frozen=True)
class Factor:
    """It multiplies each of the rates, durations and lives whose paths it `scales`."""

    name: str
    distribution: Distribution
    scales: tuple[str, ...]
    description: str = ""
    reference: str = ""

    @classmethod
    def read(cls, name: str, node: Node, sources: Sequence[Source]) -> "Factor":
        """From one entry of the key `uncertain`."""
        fields = all_of(node, ("factor", "scales"), _EXAMPLE, may=("description", "reference"))
        distribution = read_bounded_distribution(fields["factor"], number_of)
        if not distribution.at(1e-9):
            raise fields["factor"].error("can be zero. Write a law of values above zero.")
        known = [f"{source.path}.{key}" for source in sources for key in source.scalable_keys()]
        paths: list[str] = []
        for entry in fields["scales"].items():
            path = entry.text().strip()
            path = path.removesuffix("_hr") if path.endswith(".duration_hr") else path
            if path not in known:
                hint = suggest(path, known) if known else "It has none."
                raise entry.error(
                    f"has {shown(path)}, which is not a rate, a duration or a life in this "
                    f"scenario. {hint}"
                )
            if path in paths:
                raise entry.error(f"has {shown(path)} twice. Keep one.")
            paths.append(path)
        if not paths:
            raise fields["scales"].error("is an empty list. Name the keys that it multiplies.")
        notes = note_of(fields.get("description")), note_of(fields.get("reference"))
        return cls(name, distribution, tuple(paths), *notes)

    def write(self) -> Document:
        """What `read` reads back."""
        notes = {"description": self.description, "reference": self.reference}
        keys = {
            "factor": write_distribution(self.distribution, write_plain),
            "scales": list(self.scales),
        }
        return keys | {key: text for key, text in notes.items() if text}
