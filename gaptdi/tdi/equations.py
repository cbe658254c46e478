"""The equations of time-delay interferometry (TDI), with the conventions of PyTDI.

The beatnotes of each link are first combined into the intermediary variable `eta`. The Michelson,
Sagnac and fully symmetric variables are combinations of the six etas in which laser noise cancels.
A *factorized* form computes and stores partial sums on the way, and an *expanded* form follows one
path of light. They agree in value, but their gaps differ, since each stage interpolates again.

Each equation is written for spacecraft 1. The other two follow by rotating the indices. See Tinto
and Dhurandhar, "Time-delay interferometry", Living Reviews in Relativity.
"""

import re
from collections import defaultdict
from collections.abc import Mapping
from fractions import Fraction
from itertools import pairwise

from gaptdi.base import limits
from gaptdi.base.errors import InputError, shown
from gaptdi.core.channels import LINKS
from gaptdi.tdi.algebra import Chain, Combination, along, inverse, together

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
    """X, Y or Z, in the paper's stages: a, then r (which gives X1), then q (which gives X2)."""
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
        noise[str(eta)[-1], arms + 1] += factor
        noise[str(eta)[-2], arms] -= factor
    return not any(noise.values())


def clock_correction(combination: Combination) -> Combination:
    """What PyTDI's clock correction reads for a combination of the channels `eta_ij`."""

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
        polynomial: list[tuple[Chain, Fraction]] = [
            (chain, c) for (x, chain), c in combination.terms.items() if x == f"eta_{link}"
        ]
        parts.append(sum((along(chain, clock) * c for chain, c in polynomial), Combination()))  # R
        if link in LINKS[:3]:
            parts.append(
                sum((clock[link].shifted(chain) * c for chain, c in polynomial), Combination())
            )  # P
    return together("clock correction", parts)
