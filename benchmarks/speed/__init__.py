"""Lifecast beside other tools, on the same work in one run. Each section is a module that yields ratios."""
