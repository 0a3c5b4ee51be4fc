"""Subset selection with shrinkage as scikit-learn estimators."""

from pysubshrink.estimators.regressors import SubsetShrinkageCV, SubsetShrinkageRegressor

__all__ = ["SubsetShrinkageCV", "SubsetShrinkageRegressor"]
