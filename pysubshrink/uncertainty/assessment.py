from dataclasses import dataclass


@dataclass(frozen=True, eq=False)
class Assessed:
    pass


def assess(result, count, average, seed, workers):
    raise NotImplementedError
