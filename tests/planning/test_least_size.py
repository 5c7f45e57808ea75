from math import inf

import pytest

from engine.planning.least_size import EDGE, SizeSearch


def least(log_odds, start=0.0):
    return SizeSearch(lambda size: log_odds(size) + 1e-4, 2.0).least(start, log_odds, 0.0)


@pytest.mark.parametrize("start", [-8.0, 0.0, 3.0, 30.0])
def test_the_rough_odds_only_steer(start):
    assert least(lambda size: size / 2, start) == pytest.approx(4, abs=1e-8)


@pytest.mark.parametrize("summit", [-1.2, 1.2, 4.4])
def test_a_narrow_window_is_found_from_its_lower_end(summit):
    assert least(lambda size: 2.04 - (size - summit) ** 2 / 4) == pytest.approx(summit - 0.4, abs=1e-6)


def test_odds_that_leap():
    assert 1.234 <= least(lambda size: 5.0 if size > 1.234 else -inf) <= 1.234 + EDGE


def test_no_size_or_any_size():
    assert (least(lambda _: 1.0), least(lambda _: 3.0)) == (inf, -inf)
