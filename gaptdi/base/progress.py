"""Long work reports its progress here. Whether and how that is drawn is the caller's affair."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar

Advance = Callable[[int], object]
Display = Callable[[str, int], AbstractContextManager[Advance]]

_display: ContextVar[Display | None] = ContextVar("display", default=None)


@contextmanager
def shown_by(display: Display | None) -> Iterator[None]:
    """Within this context, work reports its progress to `display`."""
    token = _display.set(display)
    try:
        yield
    finally:
        _display.reset(token)


@contextmanager
def track(unit: str, total: int) -> Iterator[Advance]:
    """Give a function to call with each amount done. Work nested inside is not shown."""
    display = _display.get()
    if display is None:
        yield lambda _: None
    else:
        with display(unit, total) as advance, shown_by(None):
            yield advance
