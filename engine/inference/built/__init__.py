"""Inference for lives that are built from other lives, whose posteriors are weighted quasi-random points."""
