"""Turn a study's tables into a `Result` that knows its folder, its origin and its notes.

A run is the folder that `simulate` writes. The results of other studies of the same missions go
into subfolders of it, which are named for their options.
"""

import functools
from collections.abc import Callable
from typing import ParamSpec

from gaptdi.base.notes import collecting
from gaptdi.base.options import takes
from gaptdi.io.store.result import Result
from gaptdi.studies.common.results import home_of as home_of  # FORWARD
from gaptdi.studies.common.results import origin_of as origin_of  # FORWARD
from gaptdi.studies.common.results import result_of as result_of  # FORWARD

P = ParamSpec("P")


def study(*option_groups: type) -> Callable[[Callable[P, Result]], Callable[P, Result]]:
    """Declare the public function of a study, and the groups of options that it takes.

    Every notice and caution that is raised while the function runs is added to its result.
    """

    def decorate(function: Callable[P, Result]) -> Callable[P, Result]:
        @functools.wraps(function)
        def with_notes(*arguments: P.args, **keywords: P.kwargs) -> Result:
            with collecting() as notes:
                result = function(*arguments, **keywords)
            result.notes = tuple(dict.fromkeys([*result.notes, *notes]))
            return result

        return takes(*option_groups)(with_notes)

    return decorate
