"""Data for the examples in the API's documentation."""

from pydantic import JsonValue

# A progressive test of 19 units, stopped at the eighth failure.
LIFE_TEST: JsonValue = {
    "kind": "progressive",
    "times": [0.19, 0.78, 0.96, 1.31, 2.78, 4.85, 6.5, 7.35],
    "removals": [0, 0, 3, 0, 3, 0, 0, 5],
}

# An invented fleet of 120 pumps, in hours.
FIELD_SAMPLE: JsonValue = {
    "kind": "field",
    "times": [620, 1010, 1230, 1480, 1650, 1790, 2040, 2210, 2380, 2610, 500, 1200, 1900, 2700],
    "failed": [True, True, True, True, True, True, True, True, True, True, False, False, False, False],
    "counts": [1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 40, 35, 25, 10],
}
KEPT_FIT: JsonValue = {}
