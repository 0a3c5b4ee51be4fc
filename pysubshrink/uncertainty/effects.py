from dataclasses import dataclass


@dataclass(frozen=True, eq=False)
class EffectTable:
    pass


def estimate_effects(training, record, seed, workers):
    raise NotImplementedError
