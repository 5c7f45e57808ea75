"""The predictive distribution of a future failure, with its intervals and point predictors."""
