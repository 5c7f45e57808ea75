"""How much one request may ask for."""

from dataclasses import dataclass

from engine.errors import LimitExceeded


@dataclass(frozen=True)
class Limits:
    """Each is the setting `LIFECAST_MAX_<NAME>`."""

    rows: int = 1_000_000
    stages: int = 10_000
    future_units: int = 10**9
    predictions: int = 2_000
    seconds: float = 30.0
    figures: int = 1_500_000  # an answer with this many takes about 1.5 GiB to build and write
    inspection_intervals: int = 50_000  # where no few can stand in for them; this many outlast `seconds`
    terms: int = 30
    coefficients: int = 40  # the sampler reaches its accuracy with these in a few seconds
    levels: int = 50_000  # of a pooled term
    groups: int = 10_000  # or parts; this many take about half of `seconds`
    asset_periods: int = 4_000_000  # in a programme; likewise

    def require(self, name: str, asked: float, pointer: str = "", advice: str = "") -> None:
        limit = getattr(self, name)
        if asked > limit:
            raise LimitExceeded(
                f"This request has {asked:,.0f} {name.replace('_', ' ')}; "
                f"the limit is {limit:,.0f} (LIFECAST_MAX_{name.upper()}). {advice}".rstrip(),
                pointer,
            )
