"""What the server says of a simulator that has frozen, over a real socket."""

import asyncio

import numpy as np
import pytest
import websockets

from kidnapped_pf import Pose
from kidnapped_pf.udacity import protocol
from kidnapped_pf.udacity.client import NO_PROXY
from kidnapped_pf.udacity.protocol import Answer, Telemetry
from kidnapped_pf.udacity.server import Server

PATIENCE = 0.3
STEP = protocol.format_telemetry(Telemetry(Pose(), 0, 0, np.empty((0, 2))))


class Slow:
    """Takes longer than the server's patience, which is no fault of the simulator."""

    def connected(self):
        pass

    async def answer(self, telemetry):
        await asyncio.sleep(1.5 * PATIENCE)
        return Answer(telemetry.gps, np.empty(0, int), np.empty((0, 2)))


@pytest.mark.parametrize(
    ("first_connection", "repeated", "expected"),
    [
        ([], protocol.PING, ["simulator_silent"]),
        ([STEP], protocol.PING, ["simulator_silent"]),
        ([STEP], protocol.IDLE, ["simulator_empty"]),
        ([protocol.IDLE], protocol.IDLE, []),  # Start has not been pressed
    ],
)
def test_a_stall_is_named_once(first_connection, repeated, expected):
    kinds = []

    async def talk():
        server = Server(Slow(), lambda text: None, lambda kind, text: kinds.append(kind), PATIENCE)
        async with server.listening("127.0.0.1", 0) as port:
            for frames in (first_connection, [repeated] * 80):
                async with websockets.connect(f"ws://127.0.0.1:{port}", **NO_PROXY) as link:
                    for frame in frames:
                        await link.send(frame)
                        await link.recv()
                        await asyncio.sleep(PATIENCE / 30)

    asyncio.run(asyncio.wait_for(talk(), 60))
    assert kinds == expected
