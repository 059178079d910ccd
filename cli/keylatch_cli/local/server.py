"""The local gateway on a socket, with the sweep and the sender on their schedules."""

import asyncio
import os
import socket
import threading
from collections.abc import Awaitable, Callable, MutableMapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import Any

import uvicorn

from keylatch.refusals import StoreFault
from keylatch_cli.local import api_reference
from keylatch_cli.local.gateway import BODY_BYTES, HttpRequest
from keylatch_cli.local.stack import Stack

SEND_SECONDS = 2

Message = MutableMapping[str, Any]


def listen(port: int) -> socket.socket:
    listener = socket.create_server(("127.0.0.1", port), backlog=1024)
    # Or every reply on a kept-alive connection waits 40 ms for a delayed acknowledgement.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


class Server:
    def __init__(self, stack: Stack) -> None:
        self._stack = stack
        self._turns = ThreadPoolExecutor(1)  # Powertools keeps the current event in a class
        self._stopping = threading.Event()

    def serve(self, listener: socket.socket, finish: Callable[[], int] = lambda: 0) -> None:
        """Serve until SIGINT or SIGTERM. `finish` runs last, and returns the exit status."""
        sender = threading.Thread(target=self._send_on_schedule)
        sender.start()
        try:
            asyncio.run(self._serve(listener))
        finally:
            self._stopping.set()
            self._turns.shutdown(cancel_futures=True)
            sender.join(1)
            status = 1
            try:
                status = finish()
            finally:
                if sender.is_alive():  # a receiver is holding it up, and it must not outlive moto
                    os._exit(status)
            if status:
                raise SystemExit(status)

    async def _serve(self, listener: socket.socket) -> None:
        config = uvicorn.Config(
            self._answer,
            interface="asgi3",
            http="h11",
            ws="none",
            lifespan="off",
            log_level="warning",
            access_log=False,  # a path may hold a misplaced secret
            proxy_headers=False,
            server_header=False,
            timeout_keep_alive=120,
            timeout_graceful_shutdown=2,
            h11_max_incomplete_event_size=1024 * 1024,
        )
        schedule = asyncio.create_task(self._sweep_on_schedule())
        try:
            await uvicorn.Server(config).serve([listener])
        finally:
            schedule.cancel()

    async def _sweep_on_schedule(self) -> None:
        while True:
            await asyncio.sleep(self._stack.sweep_seconds)
            await asyncio.wrap_future(self._turns.submit(self._sweep))

    def _sweep(self) -> None:
        with suppress(StoreFault):  # its jobs have logged that the store is down
            self._stack.sweep(send=False)

    def _send_on_schedule(self) -> None:
        """It takes no turn, since a receiver may call Keylatch before it answers."""
        while not self._stopping.wait(SEND_SECONDS):
            with suppress(StoreFault):  # the next run tries again
                self._stack.send()

    async def _answer(
        self,
        scope: Message,
        receive: Callable[[], Awaitable[Message]],
        send: Callable[[Message], Awaitable[None]],
    ) -> None:
        body, more = bytearray(), True
        while more:
            message = await receive()
            if message["type"] == "http.disconnect":
                return
            if len(body) <= BODY_BYTES:  # enough to be refused; the rest is read and dropped
                body += message["body"]
            more = message.get("more_body", False)
        request = HttpRequest(
            scope["method"],
            scope["raw_path"].decode("latin-1"),
            scope["query_string"].decode(errors="replace"),
            [(name.decode("latin-1"), value.decode("latin-1")) for name, value in scope["headers"]],
            bytes(body),
            scope["client"][0],
        )
        response = api_reference.answer(request)
        if response is None:
            turn = self._turns.submit(self._stack.gateway.handle, request)
            response = await asyncio.wrap_future(turn)
        if response.status == 201 and request.path.endswith("/v1/organizations"):
            self._turns.submit(self._sweep)  # so that its usage plan applies with no wait
        headers = list(response.headers)
        if request.method != "HEAD":
            headers.append(("Content-Length", str(len(response.body))))
        encoded = [(name.encode(), value.encode("latin-1")) for name, value in headers]
        await send({"type": "http.response.start", "status": response.status, "headers": encoded})
        await send({"type": "http.response.body", "body": response.body})
