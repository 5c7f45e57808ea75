"""The result of a search for a test plan."""

from typing import Literal

from schemas.base import Row, Schema
from schemas.designs import LifeTestDesign
from schemas.planning import Relaxation
from schemas.studies.figures import Figure, Skipped, StudyAnswer, columns


class Plan(Schema):
    rank: int
    """From 1: the feasible plans by precision, then the others by how nearly they meet the limits."""
    design: LifeTestDesign
    units: int
    failures: int
    """As planned; a hybrid test may see fewer."""
    precision: Figure | None
    """The expected log-width or risk, so smaller is better; over the replications that have an answer."""
    cost: Figure | None
    duration: Figure | None
    no_answer: Figure | None
    """The chance that the test ends with too little to predict from."""
    skipped: Skipped
    feasible: bool
    tied_with: list[int]
    """The ranks of the plans whose precision can't be told from this one's."""


class PlanSearchResult(StudyAnswer):
    """All figures come from random numbers that the search did not see. `skipped` is that of the first plan."""

    kind: Literal["plan_search"]
    criterion: Literal["log_width", "risk"]
    plans: list[Plan]
    best: int | None
    """The rank of the most precise feasible plan: 1, or null if there is none."""
    front: list[int]
    """The ranks of the feasible plans that no other beats on both cost and precision, the cheapest first."""
    tried: int
    exhaustive: bool
    """Whether every plan that was asked for was tried."""
    reason: str | None
    """Where nothing is feasible: which limit to relax, and by how much."""
    relaxations: list[Relaxation]
    """Where nothing is feasible: each entry is a set of new limits under which something is."""

    def table(self) -> list[Row]:
        return [
            plan.model_dump(include={"rank", "units", "failures", "feasible"})
            | {
                "on_front": plan.rank in self.front,
                "removals": " ".join(map(str, plan.design.removals)),
                "group_size": plan.design.group_size,
                "time_limit": getattr(plan.design, "time_limit", None),
                "tied_with": " ".join(map(str, plan.tied_with)),
            }
            | columns(precision=plan.precision, cost=plan.cost, duration=plan.duration, no_answer=plan.no_answer)
            for plan in self.plans
        ]
