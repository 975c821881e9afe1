"""`asop serve` in processes of its own, on a free port of the loopback address."""

import contextlib
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import httpx
import psutil

ROOT = Path(__file__).parents[1]


def until(condition, seconds=60):
    """The first true value of a function."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "it did not happen in time"
        time.sleep(0.02)
    return value


class Live:
    def __init__(self, process, log_path):
        self.process, self._log_path = process, log_path
        self.url = until(lambda: self.logged("url") or process.poll() is not None)
        assert process.poll() is None, self.text()
        self.url = self.url[0]["url"]
        self.port = int(self.url.rpartition(":")[2])
        self.http = httpx.Client(base_url=self.url, timeout=300, trust_env=False, limits=httpx.Limits())

    def text(self):
        return self._log_path.read_text()

    def logged(self, field, value=None):
        """The lines of the log that have this field, or this value in it."""
        lines = [json.loads(line) for line in self.text().split("\n")[:-1] if line.startswith("{")]
        return [line for line in lines if field in line and value in (None, line[field])]

    def ready_workers(self):
        """Their process ids, with those that have since ended."""
        return [line["pid"] for line in self.logged("message", "Ready: the kernels are loaded.")]

    def metric(self, name):
        """The value of a sample, named with its labels."""
        samples = dict(line.rsplit(" ", 1) for line in self.http.get("/metrics").text.splitlines())
        return float(samples.get(name, 0))


@contextlib.contextmanager
def live(workers=1, command=(sys.executable, "-m", "asop_service"), cwd=ROOT, **settings):
    """A server whose workers are all ready. Each setting is an ASOP_ variable."""
    environment = os.environ | {f"ASOP_{name.upper()}": str(value) for name, value in settings.items()}
    arguments = [*command, "serve", "--host", "127.0.0.1", "--port", "0", "--workers", str(workers)]
    with tempfile.NamedTemporaryFile(mode="a") as log:
        process = psutil.Popen(arguments, cwd=cwd, env=environment, stdout=log, stderr=log, stdin=subprocess.DEVNULL)
        try:
            server = Live(process, Path(log.name))
            with server.http:
                until(lambda: len(server.ready_workers()) == workers or process.poll() is not None, 600)
                assert process.poll() is None, server.text()
                yield server
        finally:
            with contextlib.suppress(psutil.NoSuchProcess):
                family = [process, *process.children(recursive=True)]
                process.terminate()
                for straggler in psutil.wait_procs(family, 10)[1]:
                    straggler.kill()
