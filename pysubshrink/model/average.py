from pysubshrink.model.holder import Holder
from pysubshrink.uncertainty.averaging import Averaged


class Average(Holder[Averaged]):
    __slots__ = ()
