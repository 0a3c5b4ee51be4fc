"""Options as the shell writes them."""

from collections.abc import Collection
from typing import Any

from pysubshrink.basics.messages import Door

# A saved model's summary and refusals speak of the command that fitted it.
_OF_FIT = "event", "family", "k_max", "min_count", "select"


class ShellDoor(Door):
    """`flags` are Python's names for those of the running command. Other options keep theirs."""

    name = "shell"

    def __init__(self, flags: Collection[str]) -> None:
        self._flags = {*flags, *_OF_FIT}

    def option(self, name: str) -> str:
        return f"--{name.replace('_', '-')}" if name in self._flags else name

    def setting(self, name: str, value: Any) -> str:
        if " " in name:  # a phrase, such as "the preset"
            return f"{name.capitalize()} {self.literal(value)}"
        if name not in self._flags:
            return super().setting(name, value)
        is_word = isinstance(value, str) and value.isidentifier()
        text = value if is_word else self.literal(value)
        return f"{self.option(name)} {text}"
