"""One worker process of `asop serve`: uvicorn on the shared socket, with an ending that loses no request."""

import asyncio
import contextlib
import logging
import multiprocessing
import socket
import sys
import threading
import time
from types import FrameType

import uvicorn

from asop_service.api.app import create_app
from asop_service.api.connections import BoundedProtocol
from asop_service.api.logs import log_as_json
from asop_service.api.settings import Settings, read_settings

_KEEP_ALIVE_S = 75  # longer than the 60 s for which proxies commonly reuse a connection
_LAST_CALL_S = 1.0  # for a request that is already on its way along an open connection
_SWITCH_S = 0.001  # the event loop waits this long for the GIL after each system call


class _Server(uvicorn.Server):
    def __init__(self, settings: Settings) -> None:
        self._settings, self._app = settings, create_app(settings)
        longest_s = settings.client_timeout_s + settings.queue_timeout_s + settings.deadline_s
        config = uvicorn.Config(
            self._app,
            http=BoundedProtocol,
            ws="none",
            log_config=None,
            access_log=False,
            server_header=False,
            timeout_keep_alive=_KEEP_ALIVE_S,
            timeout_graceful_shutdown=int(longest_s) + 5,
        )
        super().__init__(config)

    def handle_exit(self, sig: int, frame: FrameType | None) -> None:
        self.should_exit = True

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        """Fail readiness, go on for the delay, take the connections that wait, and answer all that they ask."""
        self._app.state.draining = self.server_state.lame_duck = True
        for connection in list(self.server_state.connections):
            connection.retire(within=0)
        await asyncio.sleep(self._settings.shutdown_delay_s)
        for listener in sockets or ():
            await self._stop_listening(listener)
        end = time.monotonic() + _LAST_CALL_S
        while self.server_state.connections and time.monotonic() < end:
            await asyncio.sleep(0.02)
        await super().shutdown()

    async def _stop_listening(self, listener: socket.socket) -> None:
        """Closing the socket would reset the connections in its backlog."""
        waiting = []
        with listener.dup() as last, contextlib.suppress(OSError):
            for server in self.servers:
                server.close()
            listener.close()
            last.setblocking(False)
            while True:
                waiting.append(last.accept()[0])
        for connection in waiting:
            with contextlib.suppress(OSError):
                await asyncio.get_running_loop().connect_accepted_socket(
                    lambda: BoundedProtocol(self.config, self.server_state, {}), connection
                )


def _end_with_parent(server: _Server) -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        server.should_exit = True


def run_worker(listener: socket.socket) -> None:
    """Serve until told to stop."""
    settings = read_settings()
    log_as_json(settings.log_level)
    sys.setswitchinterval(_SWITCH_S)
    try:
        server = _Server(settings)
        threading.Thread(target=_end_with_parent, args=(server,), daemon=True).start()
        server.run([listener])
    finally:
        logging.shutdown()
