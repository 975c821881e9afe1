"""The service in a process of its own, on loopback."""

import contextlib
import http.client
import socket
import subprocess
import sys
import time
from collections.abc import Iterator


@contextlib.contextmanager
def served() -> Iterator[http.client.HTTPConnection]:
    """A kept-alive connection to a server that is ready."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    command = [sys.executable, "-m", "asop_service", "serve", "--host", "127.0.0.1", "--port", str(port)]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as server:
        try:
            yield _when_ready(port)
        finally:
            server.terminate()


def _when_ready(port: int) -> http.client.HTTPConnection:
    for _ in range(1500):
        connection = http.client.HTTPConnection("127.0.0.1", port)
        with contextlib.suppress(OSError):
            connection.request("GET", "/readyz")
            response = connection.getresponse()
            response.read()
            if response.status == 200:
                return connection
        connection.close()
        time.sleep(0.2)
    raise SystemExit("The server did not become ready.")


def post(connection: http.client.HTTPConnection, route: str, body: bytes) -> bytes:
    connection.request("POST", route, body, {"Content-Type": "application/json"})
    response = connection.getresponse()
    answer = response.read()
    if response.status != 200:
        raise SystemExit(f"{route} answered {response.status}: {answer[:300]!r}")
    return answer
