"""A robust fit is kept as its Lexis table, from which its scenarios are drawn again."""

import numpy as np

from engine.data.columns import Covariates
from engine.data.exposure import LexisTable
from engine.distributions.rebased import TimeScale
from engine.inference.kept.record import Plain, Record, plain, rounded
from engine.inference.posterior import Posterior
from engine.inference.robust.fit import TYPICAL_UNITS, RobustFit
from engine.inference.robust.revisions import NewBaseline, NewBaselineUnderTerms, NewLevel, Revision
from engine.inference.robust.scenarios import future_hazards
from engine.inference.sampling.regression import RegressionPosterior
from engine.models.age_period import BANDS, PERIODS


def keep_robust(robust: RobustFit) -> Plain:
    revision = robust.revision
    table, latest = revision.scenarios.history
    kept = {"dated": robust.dated, "table": plain(np.array(table)), "latest": plain(latest)}
    if isinstance(revision, NewBaseline):
        kept["oldest"] = float(revision.oldest)
    if isinstance(revision, NewBaselineUnderTerms):
        kept |= {
            "acceleration": plain(revision.time_scale.coefficients),
            "log_age": float(revision.time_scale.log_age),
            "typical_values": rounded(revision.typical.values),
            "typical_levels": plain(revision.typical.levels),
            "log_ratios": rounded(revision.log_ratios),
        }
    return kept


def restore_robust(posterior: Posterior, kept: Record) -> RobustFit:
    return RobustFit(posterior, _restore_revision(posterior, kept), kept.value("dated", bool))


def _restore_revision(posterior: Posterior, kept: Record) -> Revision:
    oldest = kept.optional("oldest", float)
    bands = 1 if oldest is None else BANDS
    scenarios = future_hazards(LexisTable(*kept.array("table", 2, bands, PERIODS)), kept.array("latest", bands))
    if oldest is None:
        return NewLevel(scenarios)
    if not isinstance(posterior, RegressionPosterior):
        return NewBaseline(scenarios, oldest)
    columns, levels = len(posterior.design.centres), max(len(posterior.design.pooled_levels), 1)
    scale = TimeScale(kept.array("acceleration", columns), kept.value("log_age", float))
    values = kept.array("typical_values", TYPICAL_UNITS, columns)
    typical = Covariates(values, kept.indices("typical_levels", levels, TYPICAL_UNITS))
    log_ratios = kept.array("log_ratios", TYPICAL_UNITS)
    return NewBaselineUnderTerms(scenarios, oldest, scale, posterior.pooled, typical, log_ratios)
