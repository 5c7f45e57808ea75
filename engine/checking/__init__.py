"""Model checking: nonparametric estimates, plots, and tests of how well a model fits its data."""
