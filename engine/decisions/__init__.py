"""Decisions about a fleet in service, with the uncertainty of the parameters carried through."""
