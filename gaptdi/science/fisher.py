"""The errors of a signal's parameters, from the Fisher information matrix.

That matrix holds the noise-weighted inner products of the signal's derivatives by its parameters.
At a high signal-to-noise ratio its inverse is their covariance (Cutler and Flanagan 1994, Phys.
Rev. D 49, 2658). Vallisneri (gr-qc/0703086) describes where that fails.

The derivatives are nearly parallel, so the matrix is too ill-conditioned to be approximated and
then inverted. A singular value decomposition therefore first gives combinations of them that are
orthonormal without gaps. The information with gaps is gathered for those.
"""

from collections.abc import Sequence

import numpy as np

from gaptdi.base.arrays import Floats
from gaptdi.science.state_space import Complexes

ANGLES = ("latitude", "longitude", "inclination", "polarisation")
UNITS = {
    "frequency": "Hz",
    "frequency_derivative": "Hz/s",
    "amplitude": "strain",
    "chirp_mass": "redshifted suns",
    "mass_ratio": "",
    "spin1": "",
    "spin2": "",
    "merger_time": "s",
    "distance": "Mpc",
    **dict.fromkeys((*ANGLES, "phase"), "deg"),
    "sky_area": "square deg",
}
"""Every parameter, with the unit of its error."""
PARAMETERS = tuple(UNITS)

_SINGULAR = 1e-7
"""A singular value below this share of the largest is only the noise of the differences."""
_NO_INFORMATION = 1e-14


class ParameterBasis:
    """Orthonormal combinations of one signal's derivatives.

    The `derivatives` have the shape (values, parameters), and are weighted so that plain sums are
    inner products without gaps. They are by angles in radians, and otherwise in `UNITS`.
    """

    def __init__(self, names: Sequence[str], derivatives: Complexes, latitude: float) -> None:
        self._names, self._latitude = list(names), latitude
        columns = np.concatenate([derivatives.real, derivatives.imag])
        norms = np.linalg.norm(columns, axis=0)
        # An angle may change nothing, as the inclination of a binary that is seen face on.
        is_idle = np.isin(names, ANGLES) & (norms < _SINGULAR * norms[self._names.index("phase")])
        scale = np.where(is_idle | (norms == 0), np.inf, norms)
        _, values, rows = np.linalg.svd(columns / scale, full_matrices=False)
        is_kept = values > _SINGULAR * values[0]
        self.vectors: Floats = rows[is_kept].T / values[is_kept] / scale[:, None]
        """The weights of the derivatives in each combination: (parameters, combinations)."""
        self._is_singular = (rows[~is_kept] ** 2).sum(axis=0) > 1e-4

    def errors(self, information: Floats) -> Floats:
        """The errors of all `PARAMETERS`, from Fisher matrices of the combinations.

        The shape goes from (cases, combinations, combinations) to (cases, parameters). An error is
        NaN if the signal has no such parameter, and infinite if the matrix is singular in it. The
        sky area is 2π times the product of the error ellipse's half axes (Cutler, gr-qc/9703068).
        """
        values, vectors = np.linalg.eigh(information)
        factors = self.vectors @ vectors / np.sqrt(values.clip(_NO_INFORMATION))[:, None]
        deviations = np.linalg.norm(factors, axis=2)
        deviations[:, self._is_singular] = np.inf
        deviations[values.max(axis=1, initial=0) <= _NO_INFORMATION] = np.inf
        errors = np.full((len(information), len(PARAMETERS)), np.nan)
        for name, deviation in zip(self._names, deviations.T, strict=True):
            is_angle = UNITS[name] == "deg"
            errors[:, PARAMETERS.index(name)] = np.degrees(deviation) if is_angle else deviation
        if "latitude" in self._names:
            pair = [self._names.index(name) for name in ANGLES[:2]]
            axes = np.linalg.svd(factors[:, pair], compute_uv=False).prod(axis=1)
            area = 2 * np.pi * np.cos(self._latitude) * axes * (180 / np.pi) ** 2
            errors[:, -1] = np.where(np.isfinite(deviations[:, pair]).all(axis=1), area, np.inf)
        return errors
