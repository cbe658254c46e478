"""The study `mask`: which samples of one mission are missing, on the grid that an analysis needs.

By default it is the mask of X2, the second-generation Michelson variable of Time-Delay
Interferometry, which widens each gap of the telemetry. `building` does the work.
"""

from typing import Any

from gaptdi.base.options import takes
from gaptdi.core.mask import Mask
from gaptdi.io.file_options import FileOptions
from gaptdi.io.inputs import InputLike
from gaptdi.studies.mask.building import build_mask
from gaptdi.studies.mask.request import Extent, MaskOptions, MaskRequest
from gaptdi.tdi.settings import Tdi


@takes(MaskOptions, Extent, FileOptions, Tdi)
def mask(source: InputLike = None, **keywords: Any) -> Mask:
    """Give the mask of one mission: that of X2, or of the variables and channels that are named.

    Parameters
    ----------
    source : Scenario, Recording, Mask, Result, path, name or list, optional
        A scenario, a stored run, or anything that `read_gaps` takes. The gaps of a list of inputs
        are united. By default it is the newest run in results/.

    Returns
    -------
    Mask
        It has the gaps as intervals, and gives a dense array on demand. For several series it is
        also a mapping from each name to that one's mask.

    Examples
    --------
    >>> x2 = gaptdi.mask("planned", realization=7, end="1 d", step="5 s")
    >>> len(x2.gaps), x2.array(taper="10 min").shape
    (2, (17280,))
    >>> both = gaptdi.mask({"tmi_23": [(100, 200)]}, duration="1 h", variable=["tmi_23", "Y2"])
    >>> both["tmi_23"].gaps, both.array().shape
    (Gaps([400], [800]), (2, 14400))
    """
    request = MaskRequest.parse(keywords).by_default("X2")
    return build_mask(source, request, request.like()).mask
