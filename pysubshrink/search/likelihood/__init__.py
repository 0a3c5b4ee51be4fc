"""The search for losses other than least squares: logistic, counts, gamma and Cox."""
