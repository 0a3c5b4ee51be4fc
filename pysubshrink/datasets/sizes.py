"""The check on a simulation's sizes and seed."""

from numbers import Integral


def check_integers(**options: tuple[int, int]) -> None:
    """Each option is given as its value and the least that it may be."""
    for name, (value, least) in options.items():
        if isinstance(value, bool) or not isinstance(value, Integral) or value < least:
            raise ValueError(f"{name} must be an integer of at least {least}, not {value!r}.")
