import pytest
from hypothesis import settings

from tests.client import Client
from tests.server import Server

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
