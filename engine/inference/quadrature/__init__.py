"""The posterior and the maximum of the likelihood for one family, which has at most two parameters."""
