"""Read a warranty chart: a row for each lot shipped, and a column for each period of returns."""

import math
from datetime import date
from itertools import accumulate, pairwise

import numpy as np

from engine.arrays import Array
from service.files.errors import AmbiguousFile, UnreadableFile, quote
from service.files.layout.lives import Lives, labels
from service.files.layout.reader import Reader, require
from service.files.roles.roles import MOST_UNSEEN, Roles
from service.files.table.columns import Column
from service.files.values.periods import Period, period, period_in_either_order, position_of, runs_backwards
from service.files.values.vocabulary import concepts, is_total


class Chart:
    def __init__(self, reader: Reader, returns: list[Column]) -> None:
        self.reader, self.returns, roles = reader, returns, reader.roles
        others = [column for column in reader.table.columns if column not in returns and column.kind != "empty"]
        leading = [column for column in others if column.number < returns[0].number] or others
        self.quantity = roles.found.get("count") or _quantity(roles, leading)
        leading = [each for each in leading if each is not self.quantity]
        dated = [each for each in leading if any(map(_is_period, each.glance))]
        # Lots may be numbered beside their dates.
        dated.sort(key=lambda each: (_is_numbered(each), not each.concepts & {"ship", "date", "unit"}))
        self.shipped = roles.found.get("install_date") or next(iter(dated), None)
        names = [each for each in leading if each.kind == "text" and not each.repeats and each is not self.shipped]
        self.lots = roles.found.get("id") or next(iter(names), self.shipped)
        reader.consulted |= dict.fromkeys(filter(None, [self.lots]), "lot")
        reader.consulted |= dict.fromkeys(filter(None, [self.shipped]), "ship_period")
        reader.consulted |= {**dict.fromkeys(returns, "returns"), self.quantity: "count"}
        # The sum of a lot's returns is no covariate.
        reader.consulted |= {
            each: "ignored"
            for each in others
            if is_total(each.name, qualified=True) and each in roles.free() and each not in reader.consulted
        }

    def read(self) -> Lives:
        """A return in the k-th period after shipping failed between ages k − 1 and k; the rest of the lot runs on."""
        reader = self.reader
        texts = [*(each.text for each in reader.table.skipped), self.returns[0].name]
        if any("cumulative" in concepts(each) for each in texts):
            raise UnreadableFile("The chart's returns are cumulative. Give the returns of each period alone.")
        reader.settle_decimal_mark(each.cells for each in (self.quantity, *self.returns))
        quantities = reader.counts(self.quantity)
        counts = np.column_stack([reader.counts(column, empty=0) for column in self.returns])
        require(self.quantity, counts.sum(axis=1) <= quantities, "is fewer units than were returned")
        counts = counts[:, : self._periods_so_far(counts)]
        self.returns = self.returns[: counts.shape[1]]
        ages, reached, now = self._ages(counts)
        for index, column in enumerate(self.returns):
            require(column, (ages[:, index] >= 0) | (counts[:, index] == 0), "is a return before the lot was shipped")
        if counts[ages == 0].any():
            reader.warn("Returns in the period of shipping were read as failures between ages 0 and 1.")
        lots, periods = np.nonzero(counts)
        times = np.maximum(ages[lots, periods], 1)
        lives = Lives(
            "warranty_chart",
            np.append(times, np.maximum(reached, 0)).astype(float),
            np.arange(len(times) + len(reached)) < len(times),
            np.append(lots, np.arange(len(reached))),
            np.append(counts[lots, periods], quantities - counts.sum(axis=1)),
            last_working=np.append(times - 1.0, np.full(len(reached), np.nan)),
        )
        if self.lots:
            lives.ids = labels(self.lots.cells)[lives.rows]
        if now is not None:
            lives.ended_ago = np.maximum(np.append(now[lots], now) - lives.times, 0)
            lives.left = lives.ended_ago > 0
            if (now > reached).any():
                reader.warn("Lots that are older than the chart's last age were read as having left service at it.")
        return lives

    def _periods_so_far(self, counts: Array) -> int:
        """The number of columns, less any at the end that are laid out for periods yet to come."""
        ends, as_of, written = self._periods()[0], self.reader.options.as_of, self._written
        used = len(ends) - int(np.argmax(counts.sum(axis=0)[::-1] > 0))
        if used == len(ends) or ends[0].unit == "period":
            return len(ends)
        if as_of and (now := position_of(as_of, ends[0].unit)):
            return max(used, sum(each.position <= now for each in ends))
        # An empty cell may be a 0 only in a chart that leaves other zeros empty.
        shown = written[:, :used]
        if not written[:, used:].any() and (shown >= np.maximum.accumulate(shown, axis=1)).all():
            self.reader.warn(f"The chart was read as ending with {self.returns[used - 1]}, since later ones are empty.")
            return used
        if position_of(date.today(), ends[0].unit) and counts[:, :used].sum() / used * (len(ends) - used) > MOST_UNSEEN:
            doubt = "The last periods can be ones without returns, or ones yet to come."
            raise AmbiguousFile(doubt, "as_of", {}, example="YYYY-MM-DD, a day in the last period of returns")
        return len(ends)

    def _ages(self, counts: Array) -> tuple[Array, Array, Array | None]:
        """Each lot's age in each period of the chart, the last at which it was watched, and its age now, if known."""
        ends, starts = self._periods()
        headings = np.array([each.position for each in ends])
        numbered = ends[0].unit == "period"
        # Numbered headings are on one scale with numbered lots, unless they are ages.
        is_calendar = bool(starts) and (not numbered or (starts[0].unit == "period" and self._is_staircase(counts)))
        if not is_calendar:
            if (delays := self._delays()) is not None:
                self.reader.warn("Each lot was read as shipped in the period before its first cell of returns.")
                ages = np.arange(1, len(ends) + 1) - delays[:, None]
                return ages, ages[:, -1], ages[:, -1]
            if numbered:
                return self._by_age(counts, headings, starts)
            raise UnreadableFile("The chart does not say in which period each lot was shipped.")
        assert self.shipped is not None
        unit, positions = on_one_scale(ends + starts, len(ends))
        if unit is None:
            raise UnreadableFile(f"The periods of {self.shipped} and those of the headings are not of one kind.")
        elapsed = np.array(positions[: len(ends)]) - np.array(positions[len(ends) :])[:, None]
        steps = {later - earlier for earlier, later in pairwise(sorted(positions[: len(ends)]))}
        step = max(steps, default=1)
        if len(steps) > 1 or step == 0:
            raise UnreadableFile("The chart's periods of return must follow each other evenly, with none left out.")
        require(self.shipped, elapsed[:, 0] % step == 0, "is not a whole number of periods before the returns")
        ages = elapsed // step
        require(self.shipped, ages.min(axis=1) <= 1, "is over a period before the first returns, so some are missing")
        self.reader.time_unit = f"{unit}s" if step == 1 else f"{step} {unit}s"
        return ages, ages.max(axis=1), ages.max(axis=1)

    def _by_age(self, counts: Array, headings: Array, starts: list[Period]) -> tuple[Array, Array, Array | None]:
        """Headings 1, 2, 3 are ages if every lot's cells start at the left. An empty cell may be a 0."""
        written = self._written
        reached = (written * headings).max(axis=1)
        # Of several lots that fill their rows, only dates can tell which are older.
        elapsed = reached if (reached == headings[-1]).sum() < 2 else None
        if headings[0] > 1:
            raise UnreadableFile("The chart's headings are neither ages from 1 nor periods that follow the shipments.")
        if starts and (scale := on_one_scale(starts, len(starts)))[0]:
            shipped = np.array(scale[1])
            step = max(math.gcd(*np.diff(shipped).tolist()), 1) if scale[0] == "day" else 1
            now = (shipped + step * reached)[written.any(axis=1)].max(initial=0)
            if scale[0] == "month" and (as_of := self.reader.options.as_of):
                now = position_of(as_of, "month")
            elif scale[0] == "month" and written.all() and _may_be_padded(counts):
                doubt = "The zeros of the later lots can be periods without returns, or periods yet to come."
                raise AmbiguousFile(doubt, "as_of", {}, example="YYYY-MM-DD, a day in the last period of returns")
            elapsed = (now - shipped) // step
            reached = np.clip(elapsed, 0, headings[-1])
        for heading, column, returned in zip(headings, self.returns, counts.T, strict=True):
            require(column, (returned == 0) | (heading <= reached), "is a return after as_of")
        self.reader.warn("The chart's headings were read as ages: the number of periods since shipping.")
        return np.tile(headings, (len(written), 1)), reached, elapsed

    def _periods(self) -> tuple[list[Period], list[Period]]:
        names, cells = [column.name for column in self.returns], self.shipped.cells if self.shipped else []
        order = self.reader.options.date_order
        try:
            self.reader.settle_date_order([*names, *cells])
            order = self.reader.date_order
        except AmbiguousFile:
            # 01/02/2025, 01/03/2025 are the firsts of two months far more often than two days in January.
            firsts = {each.partition("/")[0].lstrip("0") for each in names} == {"1"}
            order = self.reader.date_order = "dmy" if firsts else "mdy"
            if not all(date.fromordinal(each.position).day == 1 for name in names if (each := period(name, order))):
                raise
            self.reader.warn("The chart's dates were read as the first days of months.")
        ends, starts = ([period(cell, order or "ymd") for cell in each] for each in (names, cells))
        if None in ends:
            raise UnreadableFile(f"The heading {quote(names[ends.index(None)])} is not a date like the others.")
        if self.shipped:
            require(self.shipped, np.array([each is not None for each in starts]), "is not a period of shipping")
        return list(filter(None, ends)), list(filter(None, starts))

    @property
    def _written(self) -> Array:
        return np.column_stack([~np.isnan(self.reader.numbers(column).values) for column in self.returns])

    def _is_staircase(self, counts: Array) -> bool:
        """Whether no lot has returns before its turn, as when the headings are calendar periods."""
        written = self._written
        return not np.tril(counts, -1).any() and bool(written[1:, -1].any() or len(written) == 1)

    def _delays(self) -> Array | None:
        """The periods from the first lot to each, if later lots start with empty cells. Either may stand first."""
        written, lots = self._written, np.arange(len(self.quantity.cells))
        for order in (lots, lots[::-1]):
            if len(lots) > 1 and not np.tril(written[order], -1).any() and written[order][1:, -1].any():
                return order
        return lots if len(lots) == 1 and written.all() else None


def _may_be_padded(counts: Array) -> bool:
    """Whether the corner of the youngest lots and the oldest ages is all zeros."""
    return min(counts.shape) > 1 and not np.tril(counts[:, ::-1], min(counts.shape) - len(counts) - 1).any()


def _is_period(cell: str) -> bool:
    return bool(period_in_either_order(cell))


def _is_numbered(column: Column) -> bool:
    return all(found.unit == "period" for cell in column.glance if (found := period(cell)))


def _quantity(roles: Roles, leading: list[Column]) -> Column:
    numbers = [each for each in leading if each.kind == "number"]
    numbers = [each for each in numbers if not concepts(each.name) & {"return", "fail", "date"}] or numbers
    named = [each for each in numbers if each.concepts & {"count", "units"}]
    candidates = named or [each for each in numbers if not (each.is_index or each.heading.timed)] or numbers
    if len(candidates) != 1:
        raise roles.ask("It is not certain how many were shipped.", "count", candidates or leading, "is the quantity")
    return candidates[0]


def on_one_scale(periods: list[Period], headings: int) -> tuple[str | None, list[int]]:
    """Number the periods on one scale. The first `headings` of them are in order, and so are the rest."""
    units = {each.unit for each in periods}
    positions = [each.position for each in periods]
    if units == {"month of year"}:
        step = -1 if runs_backwards(periods[headings:]) else 1
        ends, starts = _unwound(positions[:headings]), _unwound(positions[headings:][::step])
        return "month", [end + 12 * bool(starts and ends[0] < starts[0]) for end in ends] + starts[::step]
    days = [date.fromordinal(each.position) for each in periods[:headings] if each.unit == "day"]
    monthly = all((later - earlier).days in range(28, 367) for earlier, later in pairwise(sorted(days)))
    if "day" in units and units <= {"day", "month"} and monthly:
        return "month", [_month(each) for each in periods]
    return (units.pop() if len(units) == 1 else None), positions


def _month(found: Period) -> int:
    return found.position if found.unit == "month" else position_of(date.fromordinal(found.position), "month")


def _unwound(months: list[int]) -> list[int]:
    """January after December is in the next year."""
    return list(accumulate(months, lambda earlier, month: earlier + (month - earlier) % 12))
