"""A request's sample as a likelihood, and its target as the numbers of units at risk."""

from dataclasses import dataclass

import numpy as np

from tests.oracle.families import log_chance
from tests.oracle.quadrature import logsumexp


def _columns(rows, width):
    """Log ages and then the count, leaving out rows of no units."""
    *ages, counts = np.array([row for row in rows if row[-1]], dtype=float).reshape(-1, width).T
    return (*np.log(ages), counts)


class Data:
    """Failures at exact ages, failures inside spans, and the stretches that units are known to have survived."""

    def __init__(self, sample):
        exact, spans, survived = _READERS[sample["kind"]](sample) if sample else ([], [], [])
        self.exact, self.spans = _columns(exact, 2), _columns(spans, 3)
        self.survived = _columns([row for row in survived if row[1] > row[0]], 3)
        self.failures = self.exact[-1].sum() + self.spans[-1].sum()
        self.first_failure = np.concatenate([self.exact[0], self.spans[1]]).min(initial=np.inf)
        self.ages = np.unique(np.concatenate([self.exact[0], *self.spans[:2], *self.survived[:2]]))
        self.ages = self.ages[np.isfinite(self.ages)]
        self.oldest = self.ages[-1] if self.ages.size else 0.0
        self.youngest_entry = min((entry for entry, _, count in survived if count), default=0.0)

    @property
    def mean_log_failure(self):
        """A failure inside a span counts at the span's end."""
        return (self.exact[0] @ self.exact[1] + self.spans[1] @ self.spans[2]) / self.failures

    def log_likelihood(self, family, a, b):
        a, b = np.asarray(a)[..., None], np.asarray(b)[..., None]
        total = (
            family.log_hazard(self.exact[0], a, b) @ self.exact[1]
            + log_chance(family.log_gain(*self.spans[:2], a, b)) @ self.spans[2]
            - np.exp(family.log_gain(*self.survived[:2], a, b)) @ self.survived[2]
        )
        return np.where(np.isnan(total) | (total == np.inf), -np.inf, total)

    def log_hazards(self, family, b):
        """ln Π h(x; φ) over the exact failures."""
        return family.log_hazard(self.exact[0], 0.0, b[:, None]) @ self.exact[1]

    def log_total(self, family, b):
        """ln T(φ)."""
        if not self.survived[2].size:
            return np.full(b.shape, -np.inf)
        return logsumexp(family.log_gain(*self.survived[:2], 0.0, b[:, None]) + np.log(self.survived[2]), axis=1)


def _test(sample):
    times, size = sample["times"], sample.get("group_size", 1)
    ends = times + [sample.get("time_limit")] * (len(sample["removals"]) - len(times))
    survived = [(0, end, size * (removed + 1)) for end, removed in zip(ends, sample["removals"], strict=True)]
    return [(time, 1) for time in times], [], survived


def _records(sample):
    return [(value, 1) for value in sample["values"]], [], [(0, sample["values"][-1], sample.get("k", 1))]


def _field(sample):
    exact, spans, survived = [], [], []
    defaults = {"failed": True, "counts": 1, "entry_ages": 0, "last_working": None}
    columns = [sample.get(name, [default] * len(sample["times"])) for name, default in defaults.items()]
    for time, failed, count, entry, working in zip(sample["times"], *columns, strict=True):
        working = time if working is None or not failed else max(working, entry)
        survived.append((entry, working, count))
        if working < time:
            spans.append((working, time, count))
        elif failed:
            exact.append((time, count))
    return exact, spans, survived


_READERS = {"progressive": _test, "hybrid": _test, "records": _records, "field": _field}


@dataclass(frozen=True)
class Target:
    """The last of as many failures as `at_risk` has entries, among groups of units of one age."""

    stage: int | None
    age: float
    at_risk: tuple[int, ...]
    """The groups at risk before each failure."""
    group_size: int = 1

    @property
    def rank(self):
        return len(self.at_risk)

    @property
    def least_rate(self):
        return self.at_risk[-1] * self.group_size


def targets(body):
    """In the order of the answer's predictions."""
    target, sample = body["target"], body.get("sample", {})
    group = sample.get("group_size", 1)

    def among(at_risk, age, stage=None, group_size=1):
        ranks = sorted(set(target.get("ranks") or range(1, len(at_risk) + 1)))
        return [Target(stage, age, tuple(at_risk[:rank]), group_size) for rank in ranks if rank <= len(at_risk)]

    match target["kind"]:
        case "future_sample":
            leaving = [removed + 1 for removed in target.get("removals", [])]
            at_risk = [sum(leaving[stage:]) for stage in range(len(leaving))] or range(target["size"], 0, -1)
            return among(at_risk, target.get("age", 0.0), group_size=target.get("group_size", 1))
        case "future_records":
            return among([1] * target["count"], sample["values"][-1], group_size=sample.get("k", 1))
        case "still_running":
            units = group * sum(removed + 1 for removed in sample["removals"][len(sample["times"]) :])
            return among(range(units, 0, -1), sample["time_limit"])
    return [
        each
        for stage, (time, removed) in enumerate(zip(sample["times"], sample["removals"], strict=False), 1)
        if target.get("stage", stage) == stage
        for each in among(range(group * (removed + 1) - 1, 0, -1), time, stage)
    ]
