"""Subset selection with shrinkage as scikit-learn estimators."""

from pysubshrink.estimators.classifiers import (
    SubsetShrinkageClassifier,
    SubsetShrinkageClassifierCV,
)
from pysubshrink.estimators.regressors import SubsetShrinkageCV, SubsetShrinkageRegressor
from pysubshrink.estimators.survival import SubsetShrinkageCox, SubsetShrinkageCoxCV
