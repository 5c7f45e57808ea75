"""Settle how a table of a fleet is read when its model is of wear, which the table alone may be too short to show."""

from schemas.files import ImportOptions
from schemas.limits import Limits
from service.files.parts import Upload
from service.files.roles.readings import Survey, is_told
from service.files.roles.roles import Roles


def for_wear(
    content: bytes, options: ImportOptions, limits: Limits, threshold: float, covariates: set[str], factors: set[str]
) -> ImportOptions:
    """Return the options under which any measured column that does not describe the units is read as readings."""
    upload = Upload({"file": content}, limits)
    table = upload.table("file", upload.grids("file", options)[0], options)
    free = [each.name for each in Roles(table, options).free()]
    told = {
        "factor_columns": [*options.factor_columns, *(each for each in free if each in factors)],
        "covariate_columns": [*options.covariate_columns, *(each for each in free if each in covariates - factors)],
    }
    options = options.model_copy(update=told)
    # With an exponent, the point can't be taken for a mark between thousands.
    certain = options.model_copy(update={"threshold": options.threshold or f"{threshold:.16e}"})
    if not is_told(roles := Roles(table, certain)):
        return options
    survey = Survey(roles)
    measures = survey.measures()
    if survey.is_own or not (measures or survey.is_wide or options.value_column):
        return options
    if len(measures) == 1 and not (survey.is_wide or options.value_column):
        # A limit in the file is kept, so that one that is not the model's is refused.
        return (options if survey.limits else certain).model_copy(
            update={"value_column": survey.roles.key(measures[0])}
        )
    return certain
