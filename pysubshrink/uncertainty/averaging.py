from dataclasses import dataclass


@dataclass(frozen=True, eq=False)
class Averaged:
    pass


def average_of(result, workers):
    raise NotImplementedError
