"""The answers that users come for: may a test stop, which mode dominates, and does one group outlast another."""

import json
import math

import numpy as np
import pytest
from scipy import stats

from tests.service.web.visit import cells_of, check_access, numbers, rounded

pytestmark = pytest.mark.slow


def test_the_planned_test_may_stop_and_a_shorter_one_is_told_how_long_to_run_on(visit):
    visit.go("Plan a test")
    visit.fill({"At the age": 1000, "Weibull shape": 2})
    assert "run 22 units for 1,000 time units" in visit.card("Demonstration test").sentence
    visit.fill({"Find": "Whether my test may stop"})
    assert "Give them under Data" in visit.fault_at("Find")

    def verdict(hours, **entries):
        visit.go("Data")
        visit.paste(cells_of(Hours=[hours], Status=["running"], Count=[22]))
        visit.go("Plan a test")
        visit.fill(entries)
        return visit.card("May the test stop?").sentence

    assert verdict(1000).startswith("Yes, your test may stop")
    for shape in (2, 3):
        # With no failure, n·(t/1000)^shape·ln R = ln(1 − C).
        more = 1000 * (math.log(0.1) / math.log(0.9) / 22) ** (1 / shape) - 600
        sentence = verdict(600, **{"Weibull shape": shape})
        assert sentence.startswith("Not yet: ")
        assert "more hours with no failure" in sentence
        assert numbers(sentence)[:1] == rounded(more)
    assert verdict(200).startswith("Not yet: ")
    visit.page.get_by_text("More options").click()
    visit.fill({"Acceleration": 5})
    assert visit.card("May the test stop?").sentence.startswith("Yes")


def test_each_mode_has_its_share_and_the_life_without_it(visit):
    generator = np.random.default_rng(4)
    lives = generator.exponential([1000, 3000], (300, 2)).round(1)
    hours, modes = lives.min(axis=1), np.array(["leak", "crack"])[lives.argmin(axis=1)]
    visit.paste(cells_of(Hours=hours.tolist(), Status="F" * 300, Mode=modes.tolist()))
    visit.go("Model")
    visit.fill({"Family": "Exponential", "The 2 failure modes": "A life for each"})
    visit.go("Failure modes")
    card, leaks = visit.card("Failure modes"), (modes == "leak").sum()
    assert card.sentence.startswith("“leak” dominates")
    # Constant hazards have gamma posteriors, whose ratio to their sum is a beta variable.
    medians = [math.log(2) / stats.gamma(count, scale=1 / hours.sum()).median() for count in (300 - leaks, 300)]
    assert numbers(card.sentence) == rounded(leaks / 3, *medians, digits=2)
    assert [numbers(row[1])[0] for row in card.rows("Without each mode")] == rounded(
        leaks / 3, 100 - leaks / 3, digits=2
    )
    check_access(visit.page)
    visit.check_layout()


def test_groups_are_held_against_a_baseline_of_the_users_choice(visit):
    logs = {
        name: mean + 0.3 * stats.norm.ppf((np.arange(8) + 0.5) / 8)
        for name, mean in {"A": 6, "B": 6.5, "C": 6.52}.items()
    }
    hours = np.exp(np.concatenate(list(logs.values())))
    visit.paste(cells_of(Hours=hours.round(3).tolist(), Status="F" * 24, Design=np.repeat(list(logs), 8).tolist()))
    visit.go("Model")
    visit.fill({"Family": "Lognormal"})
    visit.go("Compare groups")
    # Under a flat prior, a difference of normal means is Student's t.
    margin = stats.t.ppf(0.975, 21) * logs["A"].std(ddof=1) * (2 / 8) ** 0.5
    card = visit.card("Ranked by Design")
    assert card.sentence.startswith("C lasts 1.7 times as long as A (95%: ")
    assert numbers(card.sentence)[2:] == rounded(math.exp(0.52 - margin), math.exp(0.52 + margin), digits=2)
    visit.fill({"Baseline": "C"})
    (b,) = [row for row in card.rows("Ranking") if row[0] == "B"]
    assert numbers(b[2]) == pytest.approx([math.exp(-0.02 - margin), math.exp(-0.02 + margin)], rel=0.01)
    check_access(visit.page)

    visit.go("Data")
    visit.page.get_by_text("Reading options").click()
    visit.fill({"Lines to skip": "2 3 4 5 6 7 8 9"})
    visit.go("Model")
    visit.fill({"Effect of Design": "A life for each"})
    assert visit.current()[0].startswith("No clear difference from C")


def test_the_condition_the_level_and_the_assumption_stand_on_every_card_and_chart(visit):
    visit.press("Accelerated test")
    visit.go("Model")
    visit.press("Use Weibull with an Arrhenius term")
    visit.fill({"What you know": "Likely ranges", "Shape from": 2, "Shape to": 3, "Probability of every": "90%"})
    for view in ("Model", "Reliability", "Replacement", "Next failures", "Fleet"):
        visit.go(view)
        lines = [card.locator(".basis").inner_text() for card in visit.page.locator(".result").all()]
        lines += visit.page.locator("lifecast-chart > div").evaluate_all(
            "all => all.map(each => each.layout.title.text)"
        )
        assert len(lines) > 1
        for line in lines:
            assert all(part in line.replace("<br>", " ") for part in ("shape 2 to 3", "55 °C", "90% intervals")), line


def test_a_warning_about_the_life_without_a_mode_says_so(visit):
    visit.paste(cells_of(Hours=range(100, 1300, 100), Status="F" * 12, Mode=["seal", "seal", "shaft"] * 4))
    visit.go("Failure modes")
    assert "Without “seal”: The sample has 4 failures" in visit.card("Failure modes").element.inner_text()


def test_the_downloaded_fit_answers_as_the_data_do_in_the_unit_on_the_page(visit):
    visit.paste(cells_of(Age=[100, 200, 300, 400], Status="FFFS"))
    visit.fill({"Unit of age": "weeks"})
    visit.go("Model")
    visit.fill({"Family": "Exponential"})
    fitted = json.loads(visit.download("Download the kept fit").read_text())
    [asset] = visit.api("assess", fitted=fitted, fleet={"ages": [0]}, horizon=700, time_unit="days")["assets"]
    # The rate is Gamma(3, 1000), and 700 days are 100 weeks.
    assert asset["probability"] == pytest.approx(1 - (1000 / 1100) ** 3, rel=1e-4)
