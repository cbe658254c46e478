"""The options that say where the work runs."""

from contextlib import AbstractContextManager
from dataclasses import dataclass

from gaptdi.base.options import option
from gaptdi.montecarlo.executors import open_executor
from gaptdi.montecarlo.runner import Executor


@dataclass(frozen=True)
class Workers:
    """Where the missions are worked out. The results are the same bytes anywhere."""

    jobs: int | str | None = option(
        "N",
        'Local processes, or "auto": one for small work, then every core. '
        "Default: auto for a command, and 1 in Python.",
        write=None,
    )
    scheduler: str | None = option("ADDRESS", "Send the work to this Dask scheduler.", write=None)

    def open(self) -> AbstractContextManager[Executor]:
        """Start the workers. They stop when the context ends."""
        return open_executor(self.jobs, self.scheduler)
