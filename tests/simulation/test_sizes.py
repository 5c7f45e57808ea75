from tests.simulation.inline import admitted
from tests.studies import ENDLESS


def test_a_costly_family_gets_fewer_replications_in_a_task():
    """Another key's job waits for whole tasks. Both families have two parameters by quadrature."""
    gamma, lognormal = (admitted(ENDLESS | {"model": {"family": each}}).task_size for each in ("gamma", "lognormal"))
    assert gamma < lognormal / 3
