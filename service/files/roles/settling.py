"""Give each column its role: by the options, then by headings that the values bear out, and else by asking."""

from service.files.roles.ages import settle_ages
from service.files.roles.counts import settle_counts
from service.files.roles.names import settle_names
from service.files.roles.roles import AGES, Roles
from service.files.roles.status import settle_departures, settle_status
from service.files.roles.strangers import ask_about_measurements, pass_over_job_lengths
from service.files.roles.tallies import settle_tallies


def settle(roles: Roles) -> None:
    settle_departures(roles)
    settle_names(roles)
    if roles.is_log:
        pass_over_job_lengths(roles)
    settle_ages(roles)
    if not (roles.has(*AGES) or roles.has("failure_date", "end_date")):
        # A row of ages side by side may hold two units, so these columns can't describe it.
        roles.found.pop("in_service", None)
        roles.found.pop("ended_ago", None)
    settle_tallies(roles)
    settle_status(roles)
    settle_counts(roles)
    ask_about_measurements(roles)
    for column in roles.used:
        column.refuse_errors()
