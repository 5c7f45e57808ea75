"""Write a kept fit, and read one back as the basis of an analysis.

Its `data` is JSON, compressed by zlib and in base64. So no client rounds its numbers, and a checksum shows any edit.
"""

import zlib
from base64 import b64decode, b64encode
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import Any

from pydantic_core import from_json, to_json

from engine.checking.goodness import Goodness
from engine.checking.shapes import ShapeTest
from engine.data.repairs import MACHINE
from engine.data.samples import Sample
from engine.errors import ImproperPosterior, InvalidRequest, LimitExceeded
from engine.inference.estimate import PointEstimate
from engine.inference.kept.life_table import keep_life_table, restore_life_table
from engine.inference.kept.posterior import keep_maximum, keep_posterior, restore_maximum, restore_posterior
from engine.inference.kept.record import Malformed, Plain, Record, plain
from engine.inference.kept.robust import keep_robust, restore_robust
from engine.inference.kept.summary import keep_summary, restore_summary
from engine.inference.posterior import Posterior
from engine.inference.robust.fit import RobustFit
from engine.interruption import cached_property
from schemas.base import finite
from schemas.fleet import by_machine
from schemas.inference import WithModel
from schemas.kept import FORMAT, LONGEST_DATA, WAY_OUT, Fitted
from schemas.matching import screen_of
from schemas.readings import UsualReadings
from service.analyses.basis import Basis

MOST_UNPACKED = 4 * LONGEST_DATA  # bytes; digits shrink by less than this factor
# The ids of more machines are kept only if the model tells them apart. Otherwise they would just mark new machines.
MOST_MACHINES = 1000
# A dashboard sends one fit again and again, and most of a small answer's time is that of drawing the fit's points. So
# each process remembers the latest few, of a few megabytes each.
REMEMBERED = 8
READABLE_DIGITS = 12  # of a number outside the data, which any client's JSON then keeps


def keep(request: WithModel, basis: Basis) -> Fitted:
    """Return the kept fit of a request's sample and model."""
    rows, (test, family), posterior = basis.rows, basis.test, basis.posterior
    assert rows
    total = basis.summary.total_time
    summary = basis.summary.model_copy(update={"total_time": total and _readable(total)})
    readable: Plain = {"format": FORMAT, "model": request.model, "summary": summary, "kind": rows.kind}
    readable["time_unit"] = request.age_unit
    if request.of_wear:
        usual = screen_of(request.sample)._asdict().items()
        readable["readings"] = UsualReadings.model_validate({name: finite(_readable(each)) for name, each in usual})
    machines = None if by_machine(request.model) else basis.machines
    demonstrable = not (request.of_repairs or request.of_wear or posterior.model.terms)
    content = {
        "readable": readable,
        "summary": keep_summary(posterior.summary),
        "posterior": keep_posterior(posterior),
        "maximum": keep_maximum(basis.maximum),
        "robust": basis.robust and keep_robust(basis.robust),
        "life_table": keep_life_table(rows) if demonstrable else None,
        "leaves_model_open": basis.leaves_model_open,
        "has_dates": basis.has_dates,
        "machines": machines if len(machines or ()) <= MOST_MACHINES else None,
        "test": test and _keep_test(test),
        "tested_family": family,
        "shapes": basis.shapes and basis.shapes._asdict(),
        "prior_p_value": basis.prior_p_value,
        "differences_left_out": basis.differences_left_out,
        "workable_model": basis.workable_model,
    }
    data = b64encode(zlib.compress(to_json(content, inf_nan_mode="constants"))).decode()
    if len(data) > LONGEST_DATA:
        raise LimitExceeded("This fit is too large to keep. Take fewer terms, or merge the rare levels.", "/keep")
    return Fitted(**readable, data=data)


def _readable(number: float) -> float:
    return float(f"{number:.{READABLE_DIGITS}g}")


def _keep_test(test: Goodness) -> Plain:
    figures = {"statistic": float(test.statistic), "degrees": test.degrees_of_freedom, "p_value": float(test.p_value)}
    return figures | {"edges": plain(test.edges), "hazard_ratios": plain(test.hazard_ratios)}


@contextmanager
def _reading() -> Iterator[None]:
    """Refuse the fit if what it holds makes no sense. No fit that `keep` wrote can raise any of these."""
    try:
        yield
    except (ValueError, TypeError, LookupError, ArithmeticError, AssertionError, zlib.error, ImproperPosterior):
        raise InvalidRequest(f"This kept fit has been cut short or edited. {WAY_OUT}", "/fitted") from None


def open_kept(fitted: Fitted) -> "KeptBasis":
    """Return the basis that a kept fit holds, or raise `InvalidRequest` if that is not as it was written."""
    with _reading():
        basis = _remembered(fitted.data)
        if basis.readable != fitted.model_dump(exclude={"data"}):
            raise Malformed("The readable fields are not those of the data.")
    return basis


@lru_cache(maxsize=REMEMBERED)
def _remembered(data: str) -> "KeptBasis":
    unpacker = zlib.decompressobj()
    text = unpacker.decompress(b64decode(data, validate=True), MOST_UNPACKED)
    if unpacker.unconsumed_tail:
        raise InvalidRequest(f"This kept fit is oversized: it unpacks to over {MOST_UNPACKED:,} bytes.", "/fitted")
    if not unpacker.eof or unpacker.unused_data:
        raise Malformed("The data don't end where they should.")
    return KeptBasis(Record(from_json(text)))


class KeptBasis:
    """The `Basis` of a kept fit. Several requests may use one at once."""

    rows = None

    def __init__(self, kept: Record) -> None:
        fitted = Fitted.model_validate(kept.value("readable", dict) | {"data": ""})
        self.readable, self.summary = fitted.model_dump(exclude={"data"}), fitted.summary
        summary = restore_summary(kept.part("summary"))
        self.posterior: Posterior = restore_posterior(fitted.model.to_engine(), summary, kept.part("posterior"))
        self._maximum, self._robust, self._table = (
            kept.optional(name, dict) for name in ("maximum", "robust", "life_table")
        )
        self.leaves_model_open, self.has_dates = (kept.value(name, bool) for name in ("leaves_model_open", "has_dates"))
        self.test = _restore_test(kept.part("test")) if "test" in kept else None, kept.value("tested_family", str)
        self.shapes = _restore_shapes(kept.part("shapes")) if "shapes" in kept else None
        self.prior_p_value = kept.value("prior_p_value", float)
        self.differences_left_out = kept.values("differences_left_out", str)
        self.workable_model: dict[str, Any] = kept.value("workable_model", dict)
        self.machines = kept.values("machines", str) if "machines" in kept else None
        if fitted.kind == "repairs":
            self.machines = list(self.posterior.levels_of(MACHINE)) or self.machines

    @cached_property
    def maximum(self) -> PointEstimate:
        with _reading():
            return restore_maximum(self.posterior, Record(self._maximum))

    @cached_property
    def robust(self) -> RobustFit | None:
        with _reading():
            return restore_robust(self.posterior, Record(self._robust)) if self._robust else None

    @cached_property
    def life_table(self) -> Sample:
        """A coarse stand-in for the sample, if that was of lifetimes and the model has no terms."""
        with _reading():
            return restore_life_table(Record(self._table))


def _restore_test(kept: Record) -> Goodness:
    ratios = kept.array("hazard_ratios", None)
    figures = kept.value("statistic", float), kept.value("degrees", int), kept.value("p_value", float)
    return Goodness(*figures, kept.array("edges", len(ratios) + 1), ratios)


def _restore_shapes(kept: Record) -> ShapeTest:
    return ShapeTest(
        kept.value("statistic", float), kept.value("degrees_of_freedom", int), kept.value("p_value", float)
    )
