"""Figures and names as a message gives them."""

from collections.abc import Sequence

SHOWN = 5  # names or rows in a message


def some_of(names: Sequence[str | int], numbered: str = "row {}") -> str:
    """Return the first few, with texts in quotes. A number stands for a row that has no name."""
    shown = (f'"{each}"' if isinstance(each, str) else numbered.format(each) for each in names[:SHOWN])
    return ", ".join(shown) + f" and {len(names) - SHOWN:,} more" * (len(names) > SHOWN)
