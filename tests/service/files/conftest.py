import pytest

from service.routes import files
from tests.client import Client


@pytest.fixture(scope="session")
def client():
    client = Client()
    client.app.adopt(files.router, "/v1")
    return client
