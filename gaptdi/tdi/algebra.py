"""The algebra of time-delay interferometry (TDI): linear combinations of time-shifted series.

The operator `D_ij` delays a series by the light time of the link `ij`, and `A_ij` advances it. A
combination is a sum of terms, each a series with a chain of operators and a rational coefficient.
See Tinto and Dhurandhar, "Time-delay interferometry", Living Reviews in Relativity.

Only the structure is held here, with no samples. It says which shifted series a variable reads,
and so which gaps reach it. Each shift takes one interpolation kernel, which widens a gap. It
therefore matters whether a partial result is stored and shifted again, or its terms are expanded.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise

Chain = tuple[str, ...]
"""Operators such as ("D_12", "A_23"), outermost first. A chain is one shift and one kernel."""


@dataclass(frozen=True, eq=False)
class Series:
    """An intermediate result that is computed and stored. Shifting it takes a further kernel."""

    name: str
    combination: "Combination"


Term = tuple[Series | str, Chain]
"""A stored series or the name of an input channel, and the shift applied to it."""


def inverse(operator: str) -> str:
    """D_ij undoes A_ji, and the other way round."""
    return f"{'A' if operator[0] == 'D' else 'D'}_{operator[3]}{operator[2]}"


def _join(outer: Chain, inner: Chain) -> Chain:
    """One chain after another, less the neighbours that undo each other."""
    chain: list[str] = []
    for operator in outer + inner:
        if chain and chain[-1] == inverse(operator):
            chain.pop()
        else:
            chain.append(operator)
    return tuple(chain)


class Combination:
    """A linear combination of terms. Like terms cancel exactly, and are then not read."""

    def __init__(self, terms: Iterable[tuple[Term, Fraction]] = ()) -> None:
        summed: dict[Term, Fraction] = {}
        for term, factor in terms:
            summed[term] = summed.get(term, 0) + factor
        self.terms = {term: factor for term, factor in summed.items() if factor}

    @classmethod
    def of(cls, operand: Series | str) -> "Combination":
        """One series or channel, with no delay."""
        return cls([((operand, ()), Fraction(1))])

    def stored(self, name: str) -> "Combination":
        """This combination as a stored series, so that a later delay takes a kernel of its own."""
        return Combination.of(Series(name, self))

    def shifted(self, outer: Chain) -> "Combination":
        """This combination, with a further chain of delays on each term."""
        return Combination(((x, _join(outer, chain)), c) for (x, chain), c in self.terms.items())

    def delayed(self, path: str) -> "Combination":
        """Delay along a path of spacecraft: "121" is D_12 D_21."""
        return self.shifted(tuple(f"D_{i}{j}" for i, j in pairwise(path)))

    def __add__(self, other: "Combination") -> "Combination":
        return Combination([*self.terms.items(), *other.terms.items()])

    def __sub__(self, other: "Combination") -> "Combination":
        return self + other * -1

    def __mul__(self, factor: Fraction | int) -> "Combination":
        return Combination((term, c * factor) for term, c in self.terms.items())

    def __truediv__(self, divisor: int) -> "Combination":
        return self * Fraction(1, divisor)


def together(name: str, combinations: Iterable[Combination]) -> Combination:
    """A combination that misses whatever any of these misses: nothing cancels between them."""
    return sum((combination.stored(name) for combination in combinations), Combination())


def stored_series(combinations: Iterable[Combination]) -> list[Series]:
    """Every stored series that some combinations read, each after those that it reads itself."""
    ordered: dict[Series, None] = {}

    def visit(combination: Combination) -> None:
        for operand, _ in combination.terms:
            if isinstance(operand, Series) and operand not in ordered:
                visit(operand.combination)
                ordered[operand] = None

    for combination in combinations:
        visit(combination)
    return list(ordered)


def along(chain: Chain, links: Mapping[str, Combination]) -> Combination:
    """The sum of the series of `links` that light gathers along `chain`, either way in time."""
    total = Combination()
    for step, operator in enumerate(chain):
        if operator[0] == "D":
            total -= links[operator[2:]].shifted(chain[:step])
        else:
            total += links[inverse(operator)[2:]].shifted(chain[: step + 1])
    return total
