"""Requests drawn from the OpenAPI document, fitting it and not. `--fuzz 1000` makes a long run."""

import subprocess
import sys

from tests.live import live

# A request can fit the schema and describe no orbit, so a refusal of one is no failure.
CHECKS = (
    "not_a_server_error,status_code_conformance,content_type_conformance,response_headers_conformance,"
    "response_schema_conformance,unsupported_method"
)


def test_no_request_gets_a_500_or_an_answer_that_breaks_the_schema(request, tmp_path):
    count = request.config.getoption("--fuzz")
    phases = "examples,fuzzing" + ",coverage" * (count >= 100)
    with live(deadline_s=1) as server:
        command = [sys.executable, "-c", "from schemathesis.cli import schemathesis; schemathesis()", "run"]
        options = f"--checks={CHECKS} --phases={phases} --max-examples={count} --seed=1 --generation-database=none"
        options += " --suppress-health-check=all --no-color --no-shrink --request-timeout=60"
        arguments = [*command, f"{server.url}/openapi.json", *options.split()]
        done = subprocess.run(arguments, cwd=tmp_path, capture_output=True, text=True)
        print(done.stdout[-3000:])
        assert not server.logged("traceback"), {line["traceback"] for line in server.logged("traceback")}
        assert done.returncode == 0, done.stdout + done.stderr
