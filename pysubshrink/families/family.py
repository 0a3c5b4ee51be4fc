"""What the rest of the package may ask of a family."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

from pysubshrink.basics.arrays import Floats


@dataclass(frozen=True)
class Family(ABC):
    """A loss, which is half the deviance, as a function of the linear predictor η."""

    name: ClassVar[str]

    @abstractmethod
    def mean(self, eta: Floats) -> Floats:
        """The expected response."""

    @abstractmethod
    def residuals(self, y: Floats, eta: Floats) -> Floats:
        """How far each response is from its prediction."""
