"""From a sample and a model to the likelihood, its maximum and the posterior."""
