from pysubshrink.model.holder import Holder
from pysubshrink.uncertainty.effects import EffectTable


class Effects(Holder[EffectTable]):
    __slots__ = ()
