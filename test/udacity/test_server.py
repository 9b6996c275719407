"""The server over a real socket, with a driver that answers with the GPS reading."""

import asyncio
import socket

import numpy as np
import pytest
import websockets
from websockets.exceptions import ConnectionClosed, InvalidHandshake

from kidnapped_pf import InputError, Pose
from kidnapped_pf.core.limits import MAX_FRAME_BYTES
from kidnapped_pf.udacity import protocol
from kidnapped_pf.udacity.client import NO_PROXY
from kidnapped_pf.udacity.protocol import Answer, Telemetry
from kidnapped_pf.udacity.server import Server


def step(x):
    return protocol.format_telemetry(Telemetry(Pose(x, 0, 0), 0, 0, np.empty((0, 2))))


class Echo:
    def connected(self):
        pass

    async def answer(self, telemetry):
        if telemetry.gps.x < 0:
            await asyncio.Event().wait()  # as when no localizer answers
        return Answer(telemetry.gps, np.empty(0, int), np.empty((0, 2)))


@pytest.fixture
def talk(warn):
    def run(conversation):
        async def serve():
            async with Server(Echo(), lambda text: None, warn).listening("127.0.0.1", 0) as port:
                url = f"ws://127.0.0.1:{port}{protocol.PATH}"
                await conversation(lambda **options: websockets.connect(url, **NO_PROXY, **options))

        asyncio.run(asyncio.wait_for(serve(), 20))

    return run


async def ask(link, *frames):
    for frame in frames:
        await link.send(frame)
    return await link.recv()


async def answered_x(link, x):
    return protocol.parse_answer(await ask(link, step(x))).pose.x


def test_the_conversation_and_nothing_unasked(talk, warn):
    async def conversation(dial):
        async with dial() as link:
            assert await ask(link, '42["telemetry",null]') == '42["manual",{}]'
            assert await ask(link, "2") == "3"
            assert await answered_x(link, 5) == 5
            assert await ask(link, "41", "1", "2") == "3"

    talk(conversation)
    assert not warn


def test_junk_ends_nothing_and_no_telemetry_goes_unanswered(talk, warn):
    async def conversation(dial):
        async with dial() as link:
            assert await ask(link, "", b"\xff", "42[", '42["other",{}]', "2") == "3"
            for frame in (
                '42["telemetry",{"cte":"1"}]',
                '42["telemetry",{"sen',
                step(1).replace("1.0", "x"),
            ):
                assert await ask(link, frame) == protocol.MANUAL
            assert await answered_x(link, 5) == 5

    talk(conversation)
    assert len(warn) == 7
    assert "another scene" in warn.text


def test_a_web_page_is_refused_and_does_not_take_over(talk, warn):
    async def conversation(dial):
        async with dial() as link:
            with pytest.raises(InvalidHandshake, match="403"):
                await dial(origin="https://example.invalid")
            assert await answered_x(link, 5) == 5

    talk(conversation)
    assert warn.kinds == ["origin"]


@pytest.mark.parametrize("last_frame", ["41", step(-1)], ids=["idle", "waiting"])
def test_a_new_connection_takes_over(talk, last_frame):
    async def conversation(dial):
        async with dial() as old:
            await ask(old, "2")
            await old.send(last_frame)
            async with dial() as new:
                assert await answered_x(new, 5) == 5
                with pytest.raises(ConnectionClosed):
                    await old.recv()

    talk(conversation)


def test_a_frame_over_the_limit_ends_only_its_connection(talk, warn):
    async def conversation(dial):
        async with dial() as link:
            assert await ask(link, "x" * MAX_FRAME_BYTES, "2") == "3"
            with pytest.raises(ConnectionClosed):
                await ask(link, "x" * (MAX_FRAME_BYTES + 1))
        async with dial() as link:
            assert await answered_x(link, 5) == 5

    talk(conversation)
    assert "frame_size" in warn.kinds


def test_a_port_in_use(warn):
    async def listen(port):
        async with Server(Echo(), print, warn).listening("127.0.0.1", port):
            pass

    with socket.create_server(("127.0.0.1", 0)) as taken, pytest.raises(InputError, match="in use"):
        asyncio.run(listen(taken.getsockname()[1]))
