"""The missing samples of the beatnotes in one window, by generalised least squares.

TDI is linear, so the missing samples are chosen to minimise the whitened A, E and T. That is their
conditional mean given all the other samples: inpainting (Zackay et al., arXiv:1908.05644), done
before TDI. A weak Gaussian prior, of the size of laser noise, settles what TDI does not see.

The weights span so many orders of magnitude that the normal equations would have no digits left.
The solution is therefore by Householder QR (Golub and Van Loan, Matrix Computations, chapter 5).
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from gaptdi.base.arrays import Floats
from gaptdi.imputation.noise import LONG_ORDER, SHORT_ORDER, Noise

_NUISANCES = 4
"""How many shapes of unknown amplitude each variable's `Whitening` has."""
_COLUMNS_AT_ONCE = 256


def solve(aet: Floats, responses: list[Any], noise: Noise) -> tuple[Floats, Floats]:
    """The corrections to the unknowns that minimise the whitened TDI, and the fitted nuisances.

    `aet` is TDI at the unknowns' prior means, of shape (3, cases, samples). `responses` has a
    sparse matrix for each variable, with a column for each unknown, scaled so that its prior has
    unit variance. The corrections are in that scale, of shape (unknowns, cases). The nuisances are
    to be subtracted from the whitened TDI, and have its shape.
    """
    from scipy.linalg import qr, solve_triangular

    _, cases, samples = aet.shape
    reached = np.flatnonzero(sum(np.diff(response.indptr) for response in responses))
    design, to_unknowns = _fewest_columns(np.vstack([r[reached].toarray() for r in responses]))
    unknowns, first = design.shape[1], int(reached[0])
    nuisances = np.array([whiten.nuisances(samples) for whiten in noise.filters])
    fitted = unknowns + 3 * _NUISANCES

    # Before the gaps the unknowns have no effect, and long after them it has the shapes of the
    # nuisances. So those rows are replaced by their projections on these few shapes.
    near = slice(max(first - SHORT_ORDER, 0), min(reached[-1] + LONG_ORDER, samples - SHORT_ORDER))
    height = near.stop - near.start + 2 * _NUISANCES

    # The columns are the unknowns, each variable's nuisances, and the data. The prior comes last.
    system = np.zeros((3 * height + unknowns, fitted + cases), order="F")
    for number, (whiten, part) in enumerate(zip(noise.filters, np.split(design, 3), strict=True)):
        rows, shapes = system[number * height : (number + 1) * height], nuisances[number].T
        before, after = _basis(shapes[: near.start]), _basis(shapes[near.stop :])
        white = np.hstack([shapes, whiten(aet[number], 0, samples).T])
        columns = np.r_[unknowns + number * _NUISANCES + np.arange(_NUISANCES), -cases:0]
        rows[:, columns] = np.vstack(
            [white[near], after @ white[near.stop :], before @ white[: near.start]]
        )
        for start in range(0, unknowns, _COLUMNS_AT_ONCE):
            some = slice(start, min(start + _COLUMNS_AT_ONCE, unknowns))
            series = np.zeros((some.stop - start, reached[-1] + 1 - first))
            series[:, reached - first] = part[:, some].T
            close, far = np.split(whiten(series, first, samples).T, [near.stop - near.start])
            rows[:-_NUISANCES, some] = np.vstack([close, after @ far])
    np.fill_diagonal(system[3 * height :], 1.0)
    _, triangle = qr(system, overwrite_a=True, mode="raw", check_finite=False)
    solution = solve_triangular(triangle[:fitted, :fitted], triangle[:fitted, fitted:])
    amplitudes = solution[unknowns:].reshape(3, _NUISANCES, cases)
    return -to_unknowns(solution[:unknowns]), amplitudes.swapaxes(1, 2) @ nuisances


def _basis(shapes: Floats) -> Floats:
    """Orthonormal rows that span the columns of `shapes`, however short those are."""
    padded = np.pad(shapes, ((0, _NUISANCES), (0, 0)))
    return np.asarray(np.linalg.qr(padded)[0][: len(shapes)].T)


def _fewest_columns(design: Floats) -> tuple[Floats, Callable[[Floats], Floats]]:
    """An equivalent design matrix with no more columns than rows, by LQ decomposition.

    A long gap has more missing samples than TDI has samples that they reach. The function that
    is returned takes the new unknowns to the old ones, and keeps their norm.
    """
    from scipy.linalg import lapack, qr

    rows, columns = design.shape
    if columns <= rows:
        return design, lambda solution: solution
    (reflectors, scales), upper = qr(design.T, overwrite_a=True, mode="raw", check_finite=False)

    def to_unknowns(solution: Floats) -> Floats:
        padded = np.pad(solution, ((0, columns - rows), (0, 0)))
        return np.asarray(lapack.dormqr("L", "N", reflectors, scales, padded, padded.size)[0])

    return upper.T, to_unknowns
