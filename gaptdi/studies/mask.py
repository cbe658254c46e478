"""The mask of one mission, on the grid that an analysis needs."""

from typing import Any

from gaptdi.base.options import takes
from gaptdi.core.mask import Mask
from gaptdi.io.data.data_file import Data
from gaptdi.io.file_options import FileOptions
from gaptdi.io.inputs import InputLike
from gaptdi.studies.masking.finding import find_mask
from gaptdi.studies.masking.request import Extent, MaskOptions, Request
from gaptdi.tdi.settings import Tdi


@takes(MaskOptions, Extent, FileOptions, Tdi)
def mask(source: InputLike = None, **keywords: Any) -> Mask:
    """Give the mask of one mission: that of X2, or of the variables and channels that are named.

    Parameters
    ----------
    source : Scenario, Recording, Mask, Result, path, name or list, optional
        A scenario, a stored run, or anything that `read_gaps` takes. The gaps of a list of sources
        are united. By default it is the newest run in results/.

    Returns
    -------
    Mask
        It has the gaps as intervals, and gives a dense array on demand. For several series it is
        also a mapping from each name to that one's mask.

    Examples
    --------
    >>> found = gaptdi.mask("planned", realization=7, end="1 d", step="5 s")
    >>> len(found.gaps), found.array(taper="10 min").shape
    (2, (17280,))
    >>> both = gaptdi.mask({"tmi_23": [(100, 200)]}, duration="1 h", variable=["tmi_23", "Y2"])
    >>> both["tmi_23"].gaps, both.array().shape
    (Gaps([400], [800]), (2, 14400))
    """
    request = Request.parse(keywords).by_default("X2")
    like = request.extent.like
    return find_mask(source, request, None if like is None else Data.of(like, "like")).mask
