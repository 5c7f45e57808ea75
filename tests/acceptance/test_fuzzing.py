"""Schemathesis finds no fault of the server's and no answer that breaks the schema."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.server import Server

CHECKS = [
    "not_a_server_error",
    "status_code_conformance",
    "content_type_conformance",
    "response_headers_conformance",
    "response_schema_conformance",
    "unsupported_method",
    "allow_header_conformance",
    "use_after_free",
]


# The coverage phase would send thousands of invalid requests to each route, all to the same few lines of validation.
# It also takes 6,500 valid ones for each field that holds a model, so of the routes that have one it covers only some.
MODELS_AGAIN = (
    "^(predict_batch|compare|backtest|assess|check|fit_groups|plan_spares|plan_replacement|plan_demonstration"
    "|plan_programme|plan_inspection|simulate_sample|submit_job)$"
)


@pytest.mark.parametrize(
    ("mode", "phases", "left_out"),
    [
        ("positive", "examples,fuzzing,stateful", None),
        ("positive", "coverage", MODELS_AGAIN),
        ("negative", "fuzzing", None),
    ],
    ids=["positive", "coverage", "negative"],
)
def test_generated_requests_get_answers_or_refusals(tmp_path, mode, phases, left_out):
    """For a longer run: FUZZ_EXAMPLES=2000 FUZZ_SEED=2 make acceptance ARGS='-k fuzzing'."""
    # A costly request is refused well before the client's timeout, however busy the machine is.
    with Server(tmp_path, max_jobs=10**6, max_seconds=10) as server:
        command = [
            Path(sys.executable).with_name("schemathesis"),
            "run",
            f"{server.url}/openapi.json",
            f"--mode={mode}",
            f"--phases={phases}",
            f"--checks={','.join(CHECKS)}",
            f"--max-examples={os.environ.get('FUZZ_EXAMPLES', 50)}",
            f"--seed={os.environ.get('FUZZ_SEED', 1)}",
            "--generation-database=none",
            "--suppress-health-check=all",
            "--request-timeout=60",
            "--continue-on-failure",
            # A stream lasts as long as its job, and no worker runs here.
            "--exclude-operation-id=follow_job",
            *([f"--exclude-operation-id-regex={left_out}"] if left_out else []),
        ]
        assert subprocess.run(command, cwd=tmp_path).returncode == 0
