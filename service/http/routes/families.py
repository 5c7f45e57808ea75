"""The route that lists the families, as the schemas of the models and the priors describe them."""

from typing import Any, get_args

from fastapi import APIRouter

from schemas.families import ModelSchema, WeibullModel
from schemas.models import FamiliesAnswer, FamilyDescription, Model
from schemas.priors import Prior

router = APIRouter(
    prefix="/v1",
)
NOT_NUMBERS = ("family", "prior", "life", "modes", "parts", "models", "terms")


def _members(union: Any, tag: str) -> dict[str, Any]:
    """The classes of a tagged union, by their tags."""
    classes = get_args(get_args(union.__value__)[0])
    return {get_args(each.model_fields[tag].annotation)[0]: each for each in classes}


def _describe(name: str, model: type[ModelSchema]) -> FamilyDescription:
    parameters = [each for each in model.model_fields if each not in NOT_NUMBERS]
    required = [each for each in parameters if model.model_fields[each].is_required()]
    example = model.model_validate({"family": name} | dict.fromkeys(required, 1.0))
    # The reference prior names no families, as it serves all.
    priors = [kind for kind, prior in _members(Prior, "kind").items() if name in getattr(prior, "families", [name])]
    return FamilyDescription(
        name=name,
        title=model.title,
        parameters=parameters,
        required=required,
        known_alone=example.known_alone,
        priors=priors if "prior" in model.model_fields else [],
    )


EXAMPLE = FamiliesAnswer(families=[_describe("weibull", WeibullModel)]).model_dump()


@router.get("/families", responses={200: {"content": {"application/json": {"example": EXAMPLE}}}}, tags=["Models"])
async def list_families() -> FamiliesAnswer:
    """List the families that a `model` may name, with their parameters and the priors that suit them."""
    return FamiliesAnswer(families=[_describe(name, model) for name, model in _members(Model, "family").items()])
