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

    def require(self, name: str, asked: float, pointer: str = "") -> None:
        limit = getattr(self, name)
        if asked > limit:
            raise LimitExceeded(
                f"This request has {asked:,.0f} {name.replace('_', ' ')}; "
                f"the limit is {limit:,.0f} (LIFECAST_MAX_{name.upper()}).",
                pointer,
            )

    def admit(self, seconds: float) -> float:
        """Refuse work that would take too long, although each of its parts is allowed."""
        if seconds > self.seconds:
            raise LimitExceeded(
                f"This request would take about {seconds:,.0f} seconds; the limit is {self.seconds:g} "
                "(LIFECAST_MAX_SECONDS). Ask for fewer things at once, or round ages so that rows coincide."
            )
        return seconds
