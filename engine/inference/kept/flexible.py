"""The posterior of the flexible family is kept as the failures and the time at risk in each band of age."""

from engine.data.repairs import KINDS
from engine.data.summary import SampleSummary
from engine.inference.kept.record import Plain, Record, plain, rounded
from engine.inference.laplace import Binned, FlexiblePosterior
from engine.models.base import Model
from engine.models.flexible import STARTS


def keep_flexible(posterior: FlexiblePosterior) -> Plain:
    [binned] = posterior.binned
    return {
        "mean_rate": float(binned.mean_rate),
        "failures": plain(binned.failures),
        "at_risk": plain(binned.at_risk),
        "ends": rounded(binned.ends),
        "counts": plain(binned.counts),
    }


def restore_flexible(model: Model, summary: SampleSummary, kept: Record) -> FlexiblePosterior:
    failures, at_risk = (kept.array(name, len(STARTS)) for name in ("failures", "at_risk"))
    ends = kept.array("ends", 2, None)
    counts = kept.array("counts", ends.shape[1])
    binned = Binned(kept.value("mean_rate", float), failures, at_risk, ends, counts, KINDS[summary.kind])
    return FlexiblePosterior(model, summary, [binned])
