"""The factor by which a request divides a sample's rows into groups, and the models that each group can have."""

from engine.data.columns import Labels
from engine.data.repairs import MACHINE
from schemas.base import fault
from schemas.families import FamilySchema
from schemas.models import Model
from schemas.samples import Sample


def factors_of(sample: Sample) -> list[str]:
    """Return the names of the sample's factors, and then `unit` if it has ids and no factor of that name."""
    has_ids = sample.kind == "repairs" or sample.running()[2] is not None
    return list(dict.fromkeys([*(getattr(sample, "factors", None) or ()), *[MACHINE] * has_ids]))


def require_factor(sample: Sample, by: str) -> None:
    if by not in (factors := factors_of(sample)):
        choices = ", ".join(f'"{name}"' for name in factors) or "none"
        raise fault(f'The sample has no factor "{by}". It has {choices}.', "by")


def labels_of(sample: Sample, by: str) -> Labels:
    """Return each row's level of one of `factors_of` the sample."""
    labels = sample.to_engine().columns.get(by)
    return labels if isinstance(labels, Labels) else Labels.of([*map(str, sample.running()[2] or ())])


def require_group_model(model: Model) -> None:
    """Refuse a model unless each group can have a scale and a shape of its own under it, and no other unknown."""
    family = model.engine_family() if isinstance(model, FamilySchema) else None
    if not (isinstance(model, FamilySchema) and family and (family.is_log_location_scale or family.constant_hazard)):
        raise fault("Groups take the weibull, lognormal, loglogistic or exponential family.", "model", "family")
    if model.terms:
        raise fault("Each group has its own scale and shape, and no terms. Put the column in by.", "model", "terms")
    if model.prior.kind != "reference":
        raise fault(
            "The other groups are each group's prior, so leave this out. A shape may be given.", "model", "prior"
        )
    if family.multiplier_name in model.known:
        raise fault("Each group has its own scale, so leave this out.", "model", family.multiplier_name)
