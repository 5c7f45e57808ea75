"""Seeded histories of the kinds that users have, each from a Weibull truth that the checks can hold answers against."""

from dataclasses import dataclass

import numpy as np

FAILURES = {"few": (4, 8), "some": (9, 30), "many": (31, 120)}
LATE_SHARES = {"none": 0.0, "half": 0.5, "all": 1.0}
MOST_ROWS, PERIODS = 199, 6
LOAD_EFFECT, DESIGN_EFFECT = -0.8, 0.3  # on the log life: of the log load, and of design B


@dataclass
class History:
    """Rows as columns. Times are in units of the true scale, until `sample` gives them another."""

    kind: str
    traits: dict
    shape: float
    columns: dict
    hazard_ratios: np.ndarray
    """Each row's true factor on the cumulative hazard age^shape."""

    @property
    def failed(self):
        return self.columns["failed"]

    @property
    def counts(self):
        return self.columns.get("counts", np.ones(len(self.failed), dtype=int))

    @property
    def failures(self):
        return int(self.counts @ self.failed)

    @property
    def running(self):
        return ~self.failed

    @property
    def watches(self):
        """How long each row's units were watched. A machine's time is all in its end row."""
        entries = self.columns.get("entry_ages", 0.0)
        return (self.columns["times"] - entries) * (self.running if self.kind == "repairs" else 1)

    @property
    def crude_rate(self):
        return self.failures / (self.watches @ self.counts)

    @property
    def typical_watch(self):
        return float(self.watches[self.running].mean())

    def sample(self, unit=1.0, order=slice(None), name=str, dated=False):
        """The sample as it is sent: with the true scale at `unit`, its rows in this order, and its labels renamed."""
        sent = {"kind": self.kind}
        for field, values in self.columns.items():
            values = values[order]
            if field in ("times", "entry_ages", "last_working"):
                sent[field] = [None if np.isnan(age) else age * unit for age in values.tolist()]
            elif field == "ended_ago":
                sent |= {field: (values * unit).tolist()} if dated else {}
            elif field in ("ids", "modes"):
                sent[field] = [label and name(label) for label in values.tolist()]
            elif field == "load":
                sent["covariates"] = {field: values.tolist()}
            elif field in ("design", "site"):
                sent.setdefault("factors", {})[field] = list(map(name, values.tolist()))
            else:
                sent[field] = values.tolist()
        return sent

    def future_failures(self, horizon, random):
        """Draw what the running units go on to do."""
        ages, counts = self.columns["times"][self.running], self.counts[self.running]
        hazards = self.hazard_ratios[self.running] * ((ages + horizon) ** self.shape - ages**self.shape)
        return int(
            (random.poisson(hazards) if self.kind == "repairs" else random.binomial(counts, -np.expm1(-hazards))).sum()
        )

    def future_renewals(self, horizon, random):
        """Draw the failures of the running units and of the spares that take their places."""
        counts = self.counts[self.running]
        ages, ratios = (each[self.running].repeat(counts) for each in (self.columns["times"], self.hazard_ratios))
        now, total = (ages**self.shape + random.exponential(size=len(ages)) / ratios) ** (1 / self.shape) - ages, 0
        while (now <= horizon).any():
            total += int((now <= horizon).sum())
            now += (random.exponential(size=len(ages)) / ratios) ** (1 / self.shape)
        return total


def history(random, kind, differences):
    """`differences` names what truly changes the life: any of load, design, site, unit and modes.

    With "counted" among them, repairs are known only by the period in which they fell.
    """
    traits = {"failures": random.choice(list(FAILURES)), "late": random.choice(["none", "none", "half", "all"])}
    traits["seen"] = random.choice(
        ["exactly"] * 4 + ["rounded"] + ["inspected", "inspected", "once"] * (kind == "field")
    )
    if "counted" in differences:
        traits["seen"], differences = "counted", [each for each in differences if each != "counted"]
    traits["censoring"] = "heavy" if kind == "field" and random.random() < 0.25 else "light"
    shape, (fewest, most) = float(np.exp(random.uniform(np.log(0.6), np.log(4)))), FAILURES[traits["failures"]]
    # With every further parameter, an engineer would wait for a few more failures.
    fewest += 2 * len(differences) + 2 * (traits["seen"] == "once")
    while True:
        wanted = random.uniform(fewest, max(most, fewest + 4))
        drawn = (_repairs if kind == "repairs" else _lives)(random, traits, shape, differences, wanted)
        if {"modes"} < set(differences) and min(map(list(drawn.columns["modes"]).count, ["flaw", "wear"])) < 6:
            continue
        if drawn.failures >= fewest and drawn.running.any() and len(drawn.failed) <= MOST_ROWS:
            return drawn


def _units(random, count, traits, shape, differences):
    """Entry ages, the ages at which watching ends, hazard ratios, and the columns that tell units apart."""
    entries = random.uniform(0.1, 0.9, count) * (np.arange(count) < LATE_SHARES[traits["late"]] * count)
    ends, log_lives, columns = entries + random.uniform(0.3, 1.2, count), np.zeros(count), {}
    if "load" in differences:
        columns["load"] = (
            random.choice([0.6, 1.0, 1.6], count) if random.random() < 0.6 else random.uniform(0.6, 1.6, count)
        )
        log_lives += LOAD_EFFECT * np.log(columns["load"])
    if "design" in differences:
        columns["design"] = random.permutation(np.resize(["A", "B"], count))
        log_lives += DESIGN_EFFECT * (columns["design"] == "B")
    ratios, variation = np.exp(-shape * log_lives), random.choice([0.1, 0.6, 1.2])
    if "site" in differences:
        site = random.integers(random.integers(3, 9), size=count)
        columns["site"] = np.array([f"site {each}" for each in site])
        ratios *= random.gamma(variation**-2, variation**2, 8)[site]
    if "unit" in differences:
        ratios *= random.gamma(variation**-2, variation**2, count)
    return entries, ends, ratios, columns


def _rounded(ages, entries):
    """Up to a twentieth of the scale, which makes many of them tie."""
    return np.maximum(np.ceil(ages * 20) / 20, entries + 0.01)


def _lives(random, traits, shape, differences, wanted):
    # Under heavy censoring, a row is a batch of units that went into service together.
    heavy = traits["censoring"] == "heavy"
    rows, batch = (
        (random.integers(6, 40), random.integers(20, 500)) if heavy else (round(wanted * random.uniform(1.6, 3)), 1)
    )
    entries, ends, ratios, columns = _units(random, rows, traits, shape, differences)
    if heavy:
        shrinking = (wanted / batch / (ratios @ (ends**shape - entries**shape))) ** (1 / shape)
        entries, ends = entries * shrinking, ends * shrinking
    row, span = np.arange(rows).repeat(batch), ends.mean()
    lives = (entries[row] ** shape + random.exponential(size=len(row)) / ratios[row]) ** (1 / shape)
    causes = np.full(len(row), "wear", dtype=object)
    if "modes" in differences:
        early = (entries[row] ** 0.6 + random.exponential(size=len(row)) * span**0.6 * len(row) / wanted * 3) ** (
            1 / 0.6
        )
        causes[early < lives], lives = "flaw", np.minimum(early, lives)
    failing = lives < ends[row]
    survivors = np.bincount(row[~failing], minlength=rows)
    of_rows = np.append(row[failing], np.flatnonzero(survivors))
    failed, entries, ends = np.arange(len(of_rows)) < failing.sum(), entries[of_rows], ends[of_rows]
    times, table = np.append(lives[failing], ends[~failed]), {}
    if traits["seen"] == "rounded":
        times = span * _rounded(times / span, entries / span)
    elif traits["seen"] != "exactly":
        step = (ends - entries) / (1 if traits["seen"] == "once" else 4)
        looks = np.ceil((times - entries) / step - 1e-9)
        table["last_working"], times = np.where(failed, entries + (looks - 1) * step, np.nan), entries + looks * step
    table |= {
        "times": times,
        "failed": failed,
        "counts": np.append(np.ones(failing.sum(), int), survivors[survivors > 0]),
    }
    table |= {"entry_ages": entries} if entries.any() else {}
    table["ended_ago"] = np.maximum(ends - times, 0) * failed
    table |= {"modes": np.append(causes[failing], [None] * (~failed).sum())} if "modes" in differences else {}
    return History(
        "field", traits, shape, table | {name: each[of_rows] for name, each in columns.items()}, ratios[of_rows]
    )


def _repairs(random, traits, shape, differences, wanted):
    machines = int(random.choice([3, 4, 6, 10, 25, 60] + [1, 2] * (not differences)))
    machines = max(machines, 3 * len(differences))
    entries, ends, ratios, columns = _units(random, machines, traits, shape, differences)
    stretching = (wanted / (ratios @ (ends**shape - entries**shape))) ** (1 / shape)
    entries, ends = entries * stretching, ends * stretching
    owner = np.arange(machines).repeat(random.poisson(ratios * (ends**shape - entries**shape)))
    ages = random.uniform(entries[owner] ** shape, ends[owner] ** shape) ** (1 / shape)
    if traits["seen"] == "rounded":
        ages = np.minimum(stretching * _rounded(ages / stretching, entries[owner] / stretching), ends[owner])
    table = {}
    if traits["seen"] == "counted":
        step = (ends - entries) / PERIODS
        periods = owner * PERIODS + ((ages - entries[owner]) // step[owner]).astype(int)
        periods, counts = np.unique(periods, return_counts=True)
        owner, period = np.divmod(periods, PERIODS)
        starts, ages = (np.minimum(entries[owner] + each * step[owner], ends[owner]) for each in (period, period + 1))
        table = {"last_working": np.append(starts, ends * np.nan), "counts": np.append(counts, np.ones(machines, int))}
    owner = np.append(owner, np.arange(machines))
    table |= {"ids": np.array([f"M{each}" for each in owner]), "times": np.append(ages, ends), "ended_ago": 0.0 * owner}
    table |= {"failed": np.arange(len(owner)) < len(ages)} | ({"entry_ages": entries[owner]} if entries.any() else {})
    return History(
        "repairs", traits, shape, table | {name: each[owner] for name, each in columns.items()}, ratios[owner]
    )
