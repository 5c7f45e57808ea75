"""Inference for a life whose location is a sum of terms: stresses, factors, and groups that borrow from each other."""
