"""The attributes of a user's object as a versioned, plain state."""

from collections.abc import Callable
from typing import Any

from .released.pickles import state_0_to_1
from .states import flatten, rebuild, too_new

State = dict[str, Any]

VERSION = 1
_VERSION = "@version"  # the pickles of release 0.1.0 lack it, and count as version 0
# From each version to the next.
MIGRATIONS: dict[int, Callable[[State], State]] = {0: state_0_to_1}


def write_state(attributes: State) -> State:
    return {_VERSION: VERSION} | flatten(attributes)


def read_state(state: State) -> State:
    """The attributes that today's classes have, from a state of any version up to today's."""
    state = state.copy()
    version = state.pop(_VERSION, 0)
    if version > VERSION:
        raise too_new(f"state version {version}")
    for earlier in range(version, VERSION):
        state = MIGRATIONS[earlier](state)
    return dict(rebuild(state))
