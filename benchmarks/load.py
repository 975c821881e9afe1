"""The service under load, on loopback: overload, a killed worker, SIGTERM, and each limit under a memory cap."""

import gzip
import hashlib
import http.client
import json
import os
import signal
import sys
import time
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import psutil

from asop_service.api.settings import Settings
from asop_service.schema.examples import SHUTTLE, SHUTTLE_BODY, STATE
from tests.live import Live, live, until

MOST_REQUESTS = 5000  # for one client
WEEK = {"orbit": STATE, "spacecraft": SHUTTLE_BODY, "stop": {"days": 7}, "step": {"seconds": 60}}
MIX = [
    ("/v1/propagate", json.dumps(WEEK)),
    ("/v1/propagate", json.dumps(WEEK | {"method": "numerical"})),
    ("/v1/propagate?format=oem", json.dumps(WEEK | {"step": {"seconds": 300}})),
    ("/v1/propagate/batch?format=ndjson", json.dumps({"orbits": [STATE, SHUTTLE] * 10, "stop": {"days": 1}})),
]
_CAPPED = (
    "import resource; resource.setrlimit(resource.RLIMIT_AS, (2 * 10**9,) * 2); "
    "from asop_service.cli.main import main; main()"
)


def _client(port: int, route: str, body: str | None, seconds: float, pause_s: float) -> list[tuple]:
    """Each answer's status, time and digest, until the time is up or the server is gone."""
    connection, seen, end = http.client.HTTPConnection("127.0.0.1", port, timeout=120), [], time.monotonic() + seconds
    while time.monotonic() < end and len(seen) < MOST_REQUESTS:
        start = time.perf_counter()
        try:
            connection.request("POST" if body else "GET", route, body and body.encode())
            response = connection.getresponse()
            content = response.read()
        except ConnectionRefusedError:
            break
        except (OSError, http.client.HTTPException) as error:
            seen.append((type(error).__name__, 0.0, None))
            connection.close()
        else:
            seen.append((response.status, time.perf_counter() - start, hashlib.sha1(content).digest()))
            if not body:
                connection.close()  # a probe connects afresh
            time.sleep(0.25 if response.status == 503 else pause_s)
    connection.close()
    return seen


def _memory_mb(server: Live) -> float:
    return sum(psutil.Process(pid).memory_info().rss for pid in server.ready_workers()) / 1e6


def _crowd(pool: ThreadPoolExecutor, server: Live, count: int, seconds: float) -> list:
    return [pool.submit(_client, server.port, *MIX[number % len(MIX)], seconds, 0.0) for number in range(count)]


def _statuses(clients: list) -> dict:
    return dict(Counter(answer[0] for client in clients for answer in client.result()))


def overload(seconds: float) -> Iterator[tuple[str, object]]:
    count = 4 * (Settings().concurrency + Settings().queue_size)
    with live() as server, ProcessPoolExecutor(1) as apart, ThreadPoolExecutor(count) as pool:
        probe = apart.submit(_client, server.port, "/healthz", None, seconds, 0.02)
        clients, memory = _crowd(pool, server, count, seconds), []
        for _ in range(6):
            time.sleep(seconds / 6)
            memory.append(round(_memory_mb(server)))
        yield f"Statuses, {count} clients for {seconds:g} s", _statuses(clients)
        times_ms = 1000 * np.percentile([answer[1] for answer in probe.result()], [50, 99, 100])
        yield f"`/healthz` meanwhile, {_statuses([probe])}: median, 99th percentile, worst (ms)", times_ms.round(1)
        yield "The worker's memory at each sixth (MB)", memory
        bodies = {answer[2] for client in clients[:: len(MIX)] for answer in client.result() if answer[0] == 200}
        yield "Distinct answers to one request", len(bodies)


def endings() -> Iterator[tuple[str, object]]:
    with live(workers=2) as server, ThreadPoolExecutor(64) as pool:
        start = time.monotonic()
        os.kill(server.ready_workers()[0], signal.SIGKILL)
        until(lambda: len(server.ready_workers()) == 3)
        yield "A killed worker's replacement is ready after (s)", round(time.monotonic() - start, 1)
        clients = _crowd(pool, server, 64, 30)
        time.sleep(3)
        server.process.terminate()
        yield "Statuses, with SIGTERM amid 64 clients", _statuses(clients)
        yield "Exit status", server.process.wait(60)


def past_each_limit(most: Settings) -> Iterator[tuple[str, str, bytes]]:
    """The code expected, the route, and a request that is just past the limit or far past it."""
    day = {"orbit": STATE, "stop": {"days": 1}}
    fix = {"type": "position", "epoch": STATE["epoch"], "position_km": STATE["position_km"]}
    heavy = {"method": "numerical", "forces": {"gravity": {"degree": 120, "order": 120}}, "stop": {"days": 20_000}}
    yield "body_too_large", "/v1/propagate", bytes(most.max_body_bytes + 1)
    yield "file_too_large", "/v1/read", gzip.compress(bytes(2 * most.max_body_bytes))
    row = b"2024-03-01T00:00:00,7000,0,0,0,7.5,0\n"
    table = b"epoch,x_km,y_km,z_km,vx_km_s,vy_km_s,vz_km_s\n" + row * (most.max_body_bytes // len(row) - 2)
    yield "too_many_observations", "/v1/read", table
    yield "too_deeply_nested", "/v1/propagate", b"[" * most.max_body_bytes
    yield "too_many_values", "/v1/propagate", b"[" + b"[]," * (most.max_body_bytes // 3 - 1)
    for code, route, request in (
        ("too_many_rows", "/v1/propagate", day | {"step": {"seconds": 86400 / most.max_rows}}),
        ("too_many_rows", "/v1/propagate", {"orbit": STATE, "at": {"seconds": [1.5] * (most.max_rows + 1)}}),
        ("too_many_orbits", "/v1/propagate/batch", {"orbits": [STATE] * (most.max_orbits + 1), "stop": {"days": 1}}),
        ("too_many_observations", "/v1/fit", {"observations": [fix] * (most.max_observations + 1)}),
        ("too_much_work", "/v1/propagate", day | heavy),
        ("too_much_work", "/v1/propagate/batch", heavy | {"orbits": [STATE] * most.max_orbits, "stop": {"days": 30}}),
    ):
        yield code, route, json.dumps(request).encode()


def refusals() -> Iterator[tuple[str, object]]:
    with live(command=(sys.executable, "-c", _CAPPED)) as server:
        for code, route, body in past_each_limit(Settings()):
            start = time.perf_counter()
            found = server.http.post(route, content=body).json().get("code")
            yield (
                f"`{code}` on {route}, under 2 GB (s)",
                round(time.perf_counter() - start, 2) if found == code else found,
            )


def main(seconds: str = "30") -> None:
    print("| Measure | Found |\n|---|---|")
    for part in overload(min(float(seconds), 600)), endings(), refusals():
        for measure, found in part:
            print(f"| {measure} | {found} |", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
