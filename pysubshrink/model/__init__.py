"""What users hold: a model with its data, and the paths and fits that come from it."""

from pysubshrink.model.alternatives import Alternatives, Substitutes
from pysubshrink.model.assessment import Assessment
from pysubshrink.model.average import Average
from pysubshrink.model.certificate import Certificate
from pysubshrink.model.effects import Effects
from pysubshrink.model.fit import Fit, load
from pysubshrink.model.model import SubsetShrinkage, subshrink
from pysubshrink.model.path import Path
from pysubshrink.model.pooled import PooledRefit
from pysubshrink.model.score import Score
from pysubshrink.model.uncertain import Inference, Prediction, Stability
from pysubshrink.saving.released.pickles import register_old_names

# A pickle finds its class here, by name.
__all__ = [
    "Alternatives",
    "Assessment",
    "Average",
    "Certificate",
    "Effects",
    "Fit",
    "Inference",
    "Path",
    "PooledRefit",
    "Prediction",
    "Score",
    "Stability",
    "SubsetShrinkage",
    "Substitutes",
    "load",
    "subshrink",
]

register_old_names(globals())
