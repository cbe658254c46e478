"""The TDI variables by name, and the ways in which each can be evaluated.

An *evaluation* is the order in which a variable is computed. That decides how a gap widens.
It is factorized into stages or expanded into one sum. It starts from the stored intermediary
variables eta or, if it is "raw", from the beatnotes. `combinations.py` has the equations.
"""

import functools
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from gaptdi.base.errors import InputError, choose, shown, suggest
from gaptdi.base.notes import caution
from gaptdi.core.channels import LINKS
from gaptdi.tdi import combinations
from gaptdi.tdi.combinations import Combination, Etas, together

EVALUATIONS = ("factorized", "factorized-raw", "expanded", "expanded-raw")
TELEMETRY = "telemetry"
"""Stands for no TDI at all, wherever a variable is asked for."""


@dataclass(frozen=True)
class Variable:
    """Either a combination of the etas, or a set of `parts` that are variables themselves.

    A set is missing where any part is or, if `any_part_will_do`, where all of them are.
    """

    expanded: Callable[[Etas], Combination] | None = None
    factorized: Callable[[Etas], Combination] | None = None
    parts: tuple[str, ...] = ()
    any_part_will_do: bool = False
    generation: int = 2
    closed_form_arms: tuple[int, ...] = ()
    """The arms spanned by each stage of the paper's formula, if it covers this variable."""


def _path(text: str, turns: int = 0) -> Callable[[Etas], Combination]:
    """The equation of a PyTDI path string, rotated by `turns`."""
    chain = combinations.parse_path(combinations.rotate(text, turns), "--variable")
    return functools.partial(combinations.from_path, chain=chain)


def _eta(link: str) -> Variable:
    def pick(eta: Etas) -> Combination:
        return eta[link]

    return Variable(pick, pick, closed_form_arms=(1,))


def _table() -> dict[str, Variable]:
    """Every named variable."""
    table = {f"eta_{link}": _eta(link) for link in LINKS}
    table["eta"] = Variable(parts=tuple(table), closed_form_arms=(1,))
    for generation, michelson_path, sagnac_path, arms in (
        (1, "12131 -12131", "1321 -1321", (1, 1, 2)),
        (2, "131212131 -121313121", "1231321 -1321231", (1, 1, 2, 4)),
    ):
        x, y, z = michelsons = tuple(f"{letter}{generation}" for letter in "XYZ")
        michelson = functools.partial(Variable, generation=generation, closed_form_arms=arms)
        for turns, sagnac in enumerate(("alpha", "beta", "gamma")):
            turned: dict[str, Any] = {"turns": turns, "generation": generation}
            table[michelsons[turns]] = michelson(
                _path(michelson_path, turns),
                functools.partial(combinations.factorized_michelson, **turned),
            )
            table[f"{sagnac}{generation}"] = Variable(
                _path(sagnac_path, turns),
                functools.partial(combinations.factorized_sagnac, **turned),
                generation=generation,
            )
            if generation == 2 or turns == 0:
                table["zeta1" if generation == 1 else f"zeta2{turns + 1}"] = Variable(
                    functools.partial(combinations.zeta, **turned), generation=generation
                )
        table[f"A{generation}"] = michelson(parts=(x, z))
        for name in ("E", "T", "all_michelson"):
            table[f"{name}{generation}"] = michelson(parts=(x, y, z))
        table[f"any_michelson{generation}"] = michelson(parts=(x, y, z), any_part_will_do=True)
    return table


VARIABLES = _table()


def parse_variable(text: str, name: str) -> str:
    """The usual spelling of a variable's name, or a checked path string."""
    word = " ".join(text.split())
    if re.fullmatch(r"[-0-9 ]+", word):
        combination = _path(word)(_etas("input"))
        if not combination.terms:
            raise InputError(f"{name} is {shown(word)}, whose terms all cancel. Check the path.")
        if not combinations.cancels_laser_noise(combination):
            caution(
                "path-leaves-laser-noise",
                f"The path {shown(word)} leaves laser noise even on equal arms. Check it.",
            )
        return word
    known = [*VARIABLES, TELEMETRY]
    bare = word.lower().replace("_", "").replace("-", "")
    for candidate in known:
        if candidate.lower().replace("_", "") == bare:
            return candidate
    raise InputError(
        f"{name} is {shown(text)}, which is not a variable. {suggest(word, known)} "
        'A path such as "12131 -12131" works too.'
    )


def parse_evaluation(text: str, name: str) -> str:
    """The name of an evaluation, in its standard spelling."""
    return choose(text.replace("_", "-").lower().replace("ised", "ized"), EVALUATIONS, name)


def lookup(name: str) -> Variable:
    """The variable of a name or of a path string."""
    return VARIABLES.get(name) or Variable(_path(name))


def evaluations_of(name: str) -> tuple[str, ...]:
    """The evaluations that exist for a variable, its default first."""
    variable = lookup(name)
    return EVALUATIONS if variable.factorized or variable.parts else EVALUATIONS[2:]


@functools.cache
def _etas(form: str) -> Etas:
    """The etas as "input" channels, as "raw" sums of beatnotes, or as "stored" series of those."""
    if form == "input":
        return {link: Combination.of(f"eta_{link}") for link in LINKS}
    if form == "raw":
        return combinations.etas_from_beatnotes()
    return {link: eta.stored("eta") for link, eta in _etas("raw").items()}


@functools.lru_cache(maxsize=1024)
def combinations_of(
    name: str, evaluation: str, *, clock: bool, from_etas: bool
) -> tuple[Combination, ...]:
    """A variable is missing where all of these combinations are. Nearly all have just one.

    `clock` adds what the clock correction reads. With `from_etas` the gaps are given in the etas.
    """
    variable = lookup(name)
    if variable.parts:
        parts = [
            combinations_of(part, evaluation, clock=clock, from_etas=from_etas)[0]
            for part in variable.parts
        ]
        return tuple(parts) if variable.any_part_will_do else (sum(parts, Combination()),)
    build = variable.factorized if evaluation.startswith("factorized") else variable.expanded
    assert build is not None and variable.expanded is not None
    combination = build(_etas("input" if from_etas else "raw" if "raw" in evaluation else "stored"))
    if clock:
        correction = combinations.clock_correction(variable.expanded(_etas("input")))
        combination = together("uncorrected", [combination]) + correction
    return (combination.stored(name),)
