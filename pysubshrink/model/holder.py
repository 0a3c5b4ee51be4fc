"""What the classes that users hold have in common."""

from typing import Any, Generic, Protocol, TypeVar

from pysubshrink.model.pickling import Pickled
from pysubshrink.report.pages import for_notebook

State = TypeVar("State")
Face = TypeVar("Face", bound="Holder[Any]")


class Holder(Pickled, Generic[State]):
    """A thin, read-only face on a plain object of a lower layer."""

    __slots__ = ("_state",)

    def __init__(self, state: State) -> None:
        self._state = state


class Printable(Protocol):
    """A `Page`, or one of our summaries. Either escapes the user's text."""

    def as_text(self) -> str: ...

    def as_html(self) -> str: ...


class Displayed(Holder[State]):
    """A result that shows as a table in a notebook, and by default prints as that table."""

    __slots__ = ()

    def _page(self) -> Printable:
        """What to show. It must be quick, since a notebook asks for it unbidden."""
        raise NotImplementedError

    def __repr__(self) -> str:
        return self._page().as_text()

    def _repr_html_(self) -> str:
        return for_notebook(self._page().as_html())


def state_of(holder: Holder[State]) -> State:
    """What is behind the face, for the package's other doors. Users have no need of it."""
    return holder._state  # noqa: SLF001


def holding(kind: type[Face], state: Any) -> Face:
    """An instance of `kind` around `state`, made without that class's own constructor."""
    holder = kind.__new__(kind)
    Holder.__init__(holder, state)
    return holder
