"""Studies of three lengths, and ways to follow them on a real server."""

from service.http.routes.jobs import REQUEST_EXAMPLE
from tests.server import wait_for

BRIEF = REQUEST_EXAMPLE | {"replications": 200}
# Several chunks, so that something can happen between the first and the last.
SEVERAL_CHUNKS = BRIEF | {"replications": 50_000}
ENDLESS = BRIEF | {"replications": 10**8}


def submit(server, study):
    response = server.http.post("/v1/jobs", json=study)
    assert response.status_code == 202, response.text
    return response.headers["location"]


def job_when(server, location, condition):
    def poll():
        response = server.http.get(location)
        return response.status_code == 200 and condition(response.json()) and response.json()

    return wait_for(poll, location)


def under_way(server, location):
    job = job_when(server, location, lambda job: job["progress"] > 0 or job["finished_at"])
    assert job["state"] == "running", job
    return job


def result_of(server, location):
    job = job_when(server, location, lambda job: job["finished_at"])
    assert (job["state"], job["progress"], job["problem"]) == ("succeeded", 1, None)
    return job["result"]
