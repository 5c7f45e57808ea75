import pytest
from hypothesis import settings

from tests.client import Client
from tests.postgres import Postgres, find_binaries
from tests.server import Server

# These take minutes and install tools; .ci/run names them.
collect_ignore = ["acceptance"]

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def client(tmp_path_factory):
    return Client(data_dir=tmp_path_factory.mktemp("client"))


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    """A real server with the default settings and no job workers."""
    with Server(tmp_path_factory.mktemp("server")) as running:
        yield running


@pytest.fixture(scope="session")
def postgres():
    binaries = find_binaries()
    if binaries is None:
        pytest.skip("PostgreSQL is not installed, so jobs are tested on SQLite alone")
    cluster = Postgres(binaries)
    yield cluster
    cluster.remove()
