"""TDI combinations as data: sums of time-shifted series."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise

Chain = tuple[str, ...]
"""Operators such as ("D_12", "A_23"), outermost first. A chain is one shift and one kernel."""


@dataclass(frozen=True, eq=False)
class Series:
    """A combination that is worked out and stored. Shifting it then costs a further kernel."""

    name: str
    signal: "Signal"


Term = tuple[Series | str, Chain]
"""A stored series or the name of an input channel, and the shift applied to it."""


def inverse(operator: str) -> str:
    """D_ij undoes A_ji, and the other way round."""
    return f"{'A' if operator[0] == 'D' else 'D'}_{operator[3]}{operator[2]}"


def _join(outer: Chain, inner: Chain) -> Chain:
    chain: list[str] = []
    for operator in outer + inner:
        if chain and chain[-1] == inverse(operator):
            chain.pop()
        else:
            chain.append(operator)
    return tuple(chain)


class Signal:
    """A linear combination of terms. Like terms cancel exactly, and are then not read."""

    def __init__(self, terms: Iterable[tuple[Term, Fraction]] = ()) -> None:
        summed: dict[Term, Fraction] = {}
        for term, factor in terms:
            summed[term] = summed.get(term, 0) + factor
        self.terms = {term: factor for term, factor in summed.items() if factor}

    @classmethod
    def of(cls, operand: Series | str) -> "Signal":
        """One series or channel, with no delay."""
        return cls([((operand, ()), Fraction(1))])

    def stored(self, name: str) -> "Signal":
        """This signal, worked out as a series. A later delay then takes a kernel of its own."""
        return Signal.of(Series(name, self))

    def shifted(self, outer: Chain) -> "Signal":
        """This signal, with a further chain of delays on each term."""
        return Signal(((x, _join(outer, chain)), c) for (x, chain), c in self.terms.items())

    def delayed(self, path: str) -> "Signal":
        """Delay along a path of spacecraft: "121" is D_12 D_21."""
        return self.shifted(tuple(f"D_{i}{j}" for i, j in pairwise(path)))

    def __add__(self, other: "Signal") -> "Signal":
        return Signal([*self.terms.items(), *other.terms.items()])

    def __sub__(self, other: "Signal") -> "Signal":
        return self + other * -1

    def __mul__(self, factor: Fraction | int) -> "Signal":
        return Signal((term, c * factor) for term, c in self.terms.items())

    def __truediv__(self, divisor: int) -> "Signal":
        return self * Fraction(1, divisor)


def together(name: str, signals: Iterable[Signal]) -> Signal:
    """A signal that misses whatever any of `signals` misses: nothing cancels between them."""
    return sum((signal.stored(name) for signal in signals), Signal())


def stored_series(signals: Iterable[Signal]) -> list[Series]:
    """Every series behind `signals`, each after those that it reads."""
    found: dict[Series, None] = {}

    def visit(signal: Signal) -> None:
        for operand, _ in signal.terms:
            if isinstance(operand, Series) and operand not in found:
                visit(operand.signal)
                found[operand] = None

    for signal in signals:
        visit(signal)
    return list(found)


def along(chain: Chain, links: Mapping[str, Signal]) -> Signal:
    """What light gathers from each link as it follows `chain`, forwards or backwards in time."""
    total = Signal()
    for step, operator in enumerate(chain):
        if operator[0] == "D":
            total -= links[operator[2:]].shifted(chain[:step])
        else:
            total += links[inverse(operator)[2:]].shifted(chain[: step + 1])
    return total
