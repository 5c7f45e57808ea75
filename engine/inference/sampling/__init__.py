"""The posterior and the maximum of the likelihood for composite models and regressions, by importance sampling."""
