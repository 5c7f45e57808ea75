"""From a posterior to the distribution of a future failure, its intervals and its point predictors."""
