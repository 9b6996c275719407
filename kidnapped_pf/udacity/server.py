"""A WebSocket server for one simulator at a time."""

from __future__ import annotations

import asyncio
import contextlib
import logging
import os
from collections.abc import AsyncIterator, Callable
from http import HTTPStatus
from typing import Any, Protocol

import websockets
from websockets.exceptions import ConnectionClosed

from ..core.errors import InputError, Warn, printable
from ..core.limits import MAX_FRAME_BYTES
from . import protocol
from .protocol import Answer, Telemetry
from .stalls import Stalls

# The library would log a traceback for every stray request.
_SILENT = logging.Logger("kidnapped_pf.websockets", logging.CRITICAL)
_TOO_BIG = 1009  # close code


class Driver(Protocol):
    def connected(self) -> None: ...

    async def answer(self, telemetry: Telemetry) -> Answer: ...


class Server:
    def __init__(
        self, driver: Driver, inform: Callable[[str], None], warn: Warn, patience: float = 5.0
    ) -> None:
        """`patience`: seconds for which a simulator may be silent without a warning."""
        self._stalls = Stalls(warn, patience)
        self._driver = driver
        self._inform = inform
        self._warn = warn
        self._conversation: asyncio.Task[None] | None = None

    @contextlib.asynccontextmanager
    async def listening(self, host: str, port: int) -> AsyncIterator[int]:
        """Serve while the block runs. Yields the port, which the system picks if it is 0."""
        try:
            server = await websockets.serve(
                self._serve,
                host,
                port,
                process_request=self._refuse_web_pages,
                max_size=MAX_FRAME_BYTES,
                max_queue=4,
                ping_interval=None,  # the simulator is sent nothing unasked
                compression=None,
                close_timeout=0.1,
                logger=_SILENT,
            )
        except (OSError, ValueError) as error:
            number = getattr(error, "errno", None) or 0
            cause = os.strerror(number) if number > 0 else printable(error, 100)
            raise InputError(f"cannot listen on {printable(host)}, port {port}: {cause}") from None
        try:
            yield next(iter(server.sockets)).getsockname()[1]
        finally:
            self._hang_up()
            server.close()
            with contextlib.suppress(asyncio.TimeoutError):  # a peer may stall in its handshake
                await asyncio.wait_for(server.wait_closed(), 0.5)

    async def _refuse_web_pages(self, first: Any, second: Any) -> Any:
        """Any page in a browser may dial loopback; only browsers send an Origin."""
        is_legacy = isinstance(first, str)  # before websockets 14: path and headers
        origins = (second if is_legacy else second.headers).get_all("Origin")
        if not origins:
            return None
        self._warn("origin", f"refused a connection from a web page: {printable(origins[0])}")
        text = "Web pages may not connect.\n"
        if is_legacy:
            return HTTPStatus.FORBIDDEN, [], text.encode()
        return first.respond(HTTPStatus.FORBIDDEN, text)

    def _hang_up(self) -> bool:
        self._stalls.stop()
        return self._conversation is not None and self._conversation.cancel()

    async def _serve(self, connection: Any) -> None:
        took_over = self._hang_up()
        self._inform("a simulator connected" + (", in place of the last" if took_over else ""))
        conversation = self._conversation = asyncio.create_task(self._converse(connection))
        closed = asyncio.create_task(connection.wait_closed())
        await asyncio.wait([conversation, closed], return_when=asyncio.FIRST_COMPLETED)
        closed.cancel()
        conversation.cancel()
        if conversation is self._conversation:
            self._stalls.stop()
            self._inform("the simulator disconnected")

    async def _converse(self, connection: Any) -> None:
        self._driver.connected()
        self._stalls.expect_a_step()
        try:
            async for frame in connection:
                if (reply := await self._reply_to(frame)) is not None:
                    await connection.send(reply)
        except ConnectionClosed:
            pass
        finally:  # also when the simulator has redialled and taken over before the close is done
            sent = getattr(connection, "protocol", connection).close_sent
            if sent and sent.code == _TOO_BIG:
                self._warn("frame_size", f"a frame was over the limit of {MAX_FRAME_BYTES} bytes")

    async def _reply_to(self, frame: str | bytes) -> str | None:
        if frame == protocol.PING:
            return protocol.PONG
        if frame in protocol.GOODBYE:
            self._stalls.note_goodbye()
            return None
        try:
            telemetry = protocol.parse_telemetry(frame)
        except InputError as error:
            if protocol.awaits_answer(frame):
                self._stalls.expect_a_step()  # not silent, and this warning says the rest
            self._warn(f"frame: {str(error)[:12]}", f"ignored: {error}")
            return protocol.MANUAL if protocol.awaits_answer(frame) else None
        if telemetry is None:
            self._stalls.note_empty()
            return protocol.MANUAL
        self._stalls.note_step()
        answer = await self._driver.answer(telemetry)
        self._stalls.expect_a_step()
        return protocol.format_answer(answer)
