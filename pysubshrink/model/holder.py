"""What the classes that users hold have in common."""

from typing import Any, Generic, TypeVar

from pysubshrink.model.pickling import Pickled

State = TypeVar("State")
Face = TypeVar("Face", bound="Holder[Any]")


class Holder(Pickled, Generic[State]):
    """A thin, read-only face on a plain object of a lower layer."""

    __slots__ = ("_state",)

    def __init__(self, state: State) -> None:
        self._state = state


def state_of(holder: Holder[State]) -> State:
    """What is behind the face, for the package's other doors. Users have no need of it."""
    return holder._state  # noqa: SLF001


def holding(kind: type[Face], state: Any) -> Face:
    """An instance of `kind` around `state`, made without that class's own constructor."""
    holder = kind.__new__(kind)
    Holder.__init__(holder, state)
    return holder
