"""What a model reads besides its predictors: response, weights, offset, strata and clusters."""
