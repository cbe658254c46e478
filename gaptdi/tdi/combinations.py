"""The equations of time-delay interferometry (TDI), as sums of time-shifted series.

The link `ij` carries light to spacecraft `i` from `j`. The operator `D_ij` delays a series by its
light time, and `A_ij` advances it. A `Combination` is a sum of terms, each a series with a chain of
operators and a coefficient. It holds no samples, and only says which shifted series a variable
reads, and so which gaps reach it.

The science, reference and test-mass beatnotes (`sci`, `ref`, `tmi`) are first combined into each
link's intermediary variable `eta`. The Michelson, Sagnac and fully symmetric variables are
combinations of the six etas in which laser noise cancels. A *factorized* form stores partial sums
and shifts them again, and an *expanded* form shifts each eta once. They agree in value, but their
gaps differ, since each shift applies an interpolation kernel, which widens a gap.

Each equation is written for spacecraft 1, with the conventions of PyTDI. The other two follow by
rotating the indices. See Tinto and Dhurandhar, "Time-delay interferometry", Living Reviews in
Relativity.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise

from gaptdi.base import limits
from gaptdi.base.errors import InputError, shown
from gaptdi.core.channels import LINKS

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


def chains_of(combinations: Sequence[Combination]) -> set[Chain]:
    """Every chain of delays in the combinations, at any stage."""
    stages = [*combinations, *(series.combination for series in stored_series(combinations))]
    return {chain for combination in stages for _, chain in combination.terms}


def offsets_through(
    combinations: Sequence[Combination], of_chain: Callable[[Chain], tuple[int, int]]
) -> tuple[int, int]:
    """The least and the greatest offset at which one input sample can reach any stage.

    `of_chain` gives the same for one shift. Both are in samples, and zero lies between them.
    """
    reach: dict[Series | str, tuple[int, int]] = {}

    def offsets(stages: Sequence[Combination]) -> tuple[int, int]:
        least, greatest = 0, 0
        for operand, chain in (term for stage in stages for term in stage.terms):
            (low, high), (earliest, latest) = reach.get(operand, (0, 0)), of_chain(chain)
            least, greatest = min(least, low + earliest), max(greatest, high + latest)
        return least, greatest

    for series in stored_series(combinations):
        reach[series] = offsets([series.combination])
    return offsets(combinations)


def along(chain: Chain, links: Mapping[str, Combination]) -> Combination:
    """The sum of the series of `links` that light gathers along `chain`, either way in time."""
    total = Combination()
    for step, operator in enumerate(chain):
        if operator[0] == "D":
            total -= links[operator[2:]].shifted(chain[:step])
        else:
            total += links[inverse(operator)[2:]].shifted(chain[: step + 1])
    return total


Etas = Mapping[str, Combination]
"""The intermediary variable of each link."""

ROTATIONS = (("1", "2", "3"), ("2", "3", "1"), ("3", "1", "2"))

# Hertz. The two benches of a spacecraft modulate 1 MHz apart, so their terms do not cancel.
_MODULATION = dict(zip(LINKS, [2_400_000_000] * 3 + [2_401_000_000] * 3, strict=True))


def rotate(text: str, turns: int) -> str:
    """Renumber the spacecraft in some text. One turn takes X to Y."""
    return text.translate(str.maketrans("123", "".join(ROTATIONS[turns])))


def _channel(kind: str, link: str) -> Combination:
    return Combination.of(f"{kind}_{link}")


def etas_from_beatnotes() -> Etas:
    """The etas. Each link is freed of its benches' motion (xi), and then of three of the lasers."""

    def xi(link: str) -> Combination:
        local, distant = (_channel("ref", ij) - _channel("tmi", ij) for ij in (link, link[::-1]))
        return _channel("sci", link) + (local + distant.delayed(link)) / 2

    eta = {}
    for i, j, k in ROTATIONS:
        far = _channel("ref", j + i) - _channel("ref", j + k)
        near = _channel("ref", i + j) - _channel("ref", i + k)
        eta[i + j] = xi(i + j) + far.delayed(i + j) / 2
        eta[i + k] = xi(i + k) + near / 2
    return eta


def factorized_michelson(eta: Etas, turns: int, generation: int) -> Combination:
    """X, Y or Z, in the stages of arXiv:2510.06406: a, then r (for X1), then q (for X2)."""
    i, j, k = ROTATIONS[turns]
    first_generation = "XYZ"[turns] + "1"
    a1 = (eta[i + j] + eta[j + i].delayed(i + j)).stored("a")
    a2 = (eta[i + k] + eta[k + i].delayed(i + k)).stored("a")
    r1 = (a1 + a2.delayed(i + j + i)).stored(first_generation)
    r2 = (a2 + a1.delayed(i + k + i)).stored(first_generation)
    if generation == 1:
        return r2 - r1
    q1 = r1 - r1.delayed(i + k + i + j + i)
    q2 = r2 - r2.delayed(i + j + i + k + i)
    return q2 - q1


def factorized_sagnac(eta: Etas, turns: int, generation: int) -> Combination:
    """Alpha, beta or gamma, in stages."""
    i, j, k = ROTATIONS[turns]
    name = ("alpha", "beta", "gamma")[turns] + "1"
    one_way = (eta[i + j] + eta[j + k].delayed(i + j) + eta[k + i].delayed(i + j + k)).stored(name)
    other = (eta[i + k] + eta[k + j].delayed(i + k) + eta[j + i].delayed(i + k + j)).stored(name)
    if generation == 1:
        return one_way - other
    return one_way - one_way.delayed(i + k + j + i) - other + other.delayed(i + j + k + i)


# The fully symmetric combinations are not paths of light: sign, link, and the delays on its eta.
_ZETA = {
    1: "+12 23, +23 31, +31 12, -13 32, -32 21, -21 13",
    2: "+12 23 32, -12 13 21 32, +23 32 13, -23 12 31 13, +31 23 12, -31 13 21 12, "
    "+13 12 31 23, -13 32 23, +32 13 21 12, -32 23 12, +21 12 31 13, -21 32 13",
}


def zeta(eta: Etas, turns: int, generation: int) -> Combination:
    """The fully symmetric combination."""
    total = Combination()
    for term in rotate(_ZETA[generation], turns).split(", "):
        link, *delays = term[1:].split()
        shifted = eta[link].shifted(tuple(f"D_{delay}" for delay in delays))
        total += shifted if term[0] == "+" else shifted * -1
    return total


def parse_path(text: str, name: str) -> Chain:
    """The operators of a PyTDI path string. A beam with a minus sign runs back in time."""
    chain: list[str] = []
    for beam in text.split():
        if not re.fullmatch(r"-?[123]{2,}", beam) or re.search(r"(.)\1", beam):
            raise InputError(
                f"{name} is {shown(text)}, and {shown(beam)} is not a beam. A beam visits "
                'spacecraft 1, 2 and 3, none twice in a row. Write it like "12131 -12131".'
            )
        kind = "D" if beam.startswith("-") else "A"
        chain += [f"{kind}_{i}{j}" for i, j in pairwise(beam.lstrip("-"))]
        limits.PATH_LINKS.check(len(chain), name, "Shorten the path.")
    return tuple(chain)


def from_path(eta: Etas, chain: Chain) -> Combination:
    """The combination along a path, read at the path's midpoint as PyTDI does."""
    back_to_middle = tuple(inverse(step) for step in reversed(chain[: len(chain) // 2]))
    return along(chain, eta).shifted(back_to_middle)


def cancels_laser_noise(combination: Combination) -> bool:
    """Whether a combination of the channels `eta_ij` cancels it on equal, constant arms."""
    noise: defaultdict[tuple[str, int], Fraction] = defaultdict(Fraction)
    for (eta, chain), factor in combination.terms.items():
        arms = sum(1 if operator[0] == "D" else -1 for operator in chain)
        link = str(eta)[-2:]  # eta_ij has the noise of laser j, one arm late, less that of laser i
        noise[link[1], arms + 1] += factor
        noise[link[0], arms] -= factor
    return not any(noise.values())


def clock_correction(combination: Combination) -> Combination:
    """What PyTDI's clock correction reads for a combination of the channels `eta_ij`.

    A sideband (`_sb`) less its carrier measures the clocks' noise (Hartwig and Bayle, 2021). Each
    eta's polynomial of delays is applied to that noise, and gathers it along each of its chains.
    """

    def modulation(i: str, j: str, k: str) -> Combination:
        left, right = (_channel("ref_sb", ij) - _channel("ref", ij) for ij in (i + j, i + k))
        return (right - left) / 2

    clock = {}
    for i, j, k in ROTATIONS:
        left, right = (_channel("sci_sb", ij) - _channel("sci", ij) for ij in (i + j, i + k))
        clock[i + j] = (left + modulation(j, k, i).delayed(i + j)) / _MODULATION[j + i]
        clock[i + k] = (right - modulation(i, j, k)) / _MODULATION[k + i]

    parts = []
    for link in LINKS:
        gathered = applied = Combination()
        for (eta, chain), factor in combination.terms.items():
            if eta == f"eta_{link}":
                gathered += along(chain, clock) * factor
                applied += clock[link].shifted(chain) * factor
        parts += [gathered, applied] if link in LINKS[:3] else [gathered]
    return together("clock correction", parts)
