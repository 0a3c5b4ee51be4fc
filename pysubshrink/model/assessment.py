from pysubshrink.model.holder import Holder
from pysubshrink.uncertainty.assessment import Assessed


class Assessment(Holder[Assessed]):
    __slots__ = ()
