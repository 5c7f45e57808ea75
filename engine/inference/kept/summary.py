"""The summary of a sample, as it is kept."""

import numpy as np

from engine.data.repairs import KINDS
from engine.data.summary import RepairGaps, SampleSummary
from engine.inference.kept.record import Plain, Record

NUMBERS = (
    *("units", "failure_count", "exact_count", "dated_count", "failures_at_zero", "watched_from_new"),
    *("log_time_watched", "youngest_entry", "youngest_late_entry", "unseen_until"),
)
FOR_EACH_SAMPLE = ("mean_log_failure", "first_failure", "oldest", "oldest_survived", "time_at_risk")
GAPS = ("gaps_to_oldest", "gaps_to_own_end")


def keep_summary(summary: SampleSummary) -> Plain:
    return {
        "kind": summary.kind,
        "inspections_show_shape": summary.inspections_show_shape,
        "causes": [{"name": name, "failures": count} for name, count in summary.failures_by_cause.items()],
        **{name: np.asarray(getattr(summary, name), float).item() for name in NUMBERS + FOR_EACH_SAMPLE},
        **{name: list(gaps) for name in GAPS if (gaps := getattr(summary, name))},
    }


def restore_summary(kept: Record) -> SampleSummary:
    fields: Plain = {name: kept.value(name, float) for name in NUMBERS}
    fields |= {name: np.array([kept.value(name, float)]) for name in FOR_EACH_SAMPLE}
    fields |= {name: RepairGaps(*kept.values(name, float)) for name in GAPS if name in kept}
    return SampleSummary(
        kind={str(name): name for name in KINDS}[kept.value("kind", str)],
        inspections_show_shape=kept.value("inspections_show_shape", bool),
        failures_by_cause={each.optional("name", str): each.value("failures", float) for each in kept.parts("causes")},
        **fields,
    )
