"""A fit as plain numbers that are free of its sample, and the same fit restored from them.

Users store these numbers, so every name here is part of a format. So are the coordinates of `engine.models`, the draws
of a `Proposal`, and the bands of the flexible and the age-period models: a change to them needs a migration.
"""
