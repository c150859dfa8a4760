"""The two ends of the channel against each other, natively, with an attacker on the wire.

The C end is tests/unit/io/channel_client.c. Real tokens are in tests/system/test_download.py.
"""

import os
import socket
import subprocess
from contextlib import ExitStack, suppress
from dataclasses import replace

import pytest
from cryptography.hazmat.primitives.asymmetric.x25519 import X25519PrivateKey

from aster_cli import channel, wire
from aster_cli.errors import AsterError

KEY = X25519PrivateKey.generate()
CLOSED = "the peer has closed the channel"
TAMPERED = "a message was changed, replayed, reordered or left out"
CUT = "the channel was cut before the peer closed it"


def judge(token, challenge):
    if token != challenge * 64:
        raise AsterError("the challenge is not the expected one")


class Client:
    def __init__(self, stack, command):
        self.socket, theirs = socket.socketpair()
        with theirs:
            self.process = stack.enter_context(
                subprocess.Popen(command, stdin=theirs, stdout=subprocess.PIPE, text=True))
        stack.callback(self.process.kill)
        stack.enter_context(self.socket)
        self.link = wire.Link(self.socket)

    def endings(self):
        """Unplugs the cable, and returns how each connection ended for the service."""
        self.socket.close()
        output = self.process.communicate(timeout=300)[0]
        assert self.process.returncode == 0
        return output.splitlines()


@pytest.fixture
def client(build_dir):
    with ExitStack() as stack:
        yield lambda *arguments: Client(
            stack, [build_dir / "tests/unit/io/channel_client", *map(str, arguments)])


class Tapped(wire.Wire):
    """Lets an attacker replace whole messages, which then travel in well-numbered frames."""

    def __init__(self, link, outgoing=None, incoming=None):
        super().__init__(link)
        self.sent, self.received = [], []
        self.outgoing, self.incoming = outgoing or {}, incoming or {}

    def send(self, message):
        self.sent.append(message)
        for forged in self.outgoing.get(len(self.sent) - 1, lambda _: [message])(self.sent):
            super().send(forged)

    def receive(self, limit):
        self.received.append(super().receive(limit))
        return self.incoming.get(len(self.received) - 1, lambda seen: seen[-1])(self.received)


def flip(data, index):
    return data[:index] + bytes([data[index] ^ 1]) + data[index + 1:]


def converse(connection, messages=(b"one", b"two", b"three")):
    secure = channel.Channel(connection, KEY, judge)
    for message in messages:
        secure.send(message)
    secure.close()
    return secure, list(iter(secure.receive, None))


def test_messages_of_every_size_go_both_ways_unreadable(client):
    service = client()
    messages = [os.urandom(size) for size in (0, 1, 1470, 1471, 1472, *[16384] * 64)]
    tap = Tapped(service.link)
    assert converse(tap, messages)[1] == messages
    assert service.endings() == [f"{len(messages)} messages; {CLOSED}"]
    assert messages[-1][:32] not in b"".join(tap.sent + tap.received)


def test_the_service_keeps_its_key_and_each_token_is_fresh(client):
    service = client(2)
    first, second = (converse(wire.Wire(service.link))[0] for _ in range(2))
    assert first.service_key == second.service_key == first.token[32:64]
    assert first.token != second.token


# Sent by the peer: 0 is the handshake's reply, 1 the verdict, 2 to 4 data, and 5 the close.
@pytest.mark.parametrize("attack, delivered", [
    pytest.param({0: lambda sent: [flip(sent[0], 3)]}, 0, id="ephemeral key changed"),
    pytest.param({0: lambda sent: [bytes(32) + sent[0][32:]]}, 0, id="key of small order"),
    pytest.param({0: lambda sent: [flip(sent[0], 40)]}, 0, id="static key changed"),
    pytest.param({0: lambda sent: [flip(sent[0], 95)]}, 0, id="reply's tag changed"),
    pytest.param({0: lambda sent: [sent[0][:-1]]}, 0, id="reply shortened"),
    pytest.param({0: lambda sent: [sent[0] + b"x"]}, 0, id="reply lengthened"),
    pytest.param({1: lambda sent: []}, 0, id="verdict left out"),
    pytest.param({3: lambda sent: [flip(sent[3], 1)]}, 1, id="changed"),
    pytest.param({3: lambda sent: [sent[2]]}, 1, id="replayed"),
    pytest.param({3: lambda sent: [], 4: lambda sent: [sent[4], sent[3]]}, 1, id="reordered"),
    pytest.param({4: lambda sent: []}, 2, id="last left out"),
    pytest.param({3: lambda sent: [sent[3][:16]]}, 1, id="shortened"),
    pytest.param({3: lambda sent: [bytes(20000)]}, 1, id="oversized"),
])
def test_the_service_detects_tampering(client, attack, delivered):
    service = client()
    with pytest.raises(wire.ChannelError):
        converse(Tapped(service.link, outgoing=attack))
    assert service.endings() == [f"{delivered} messages; {TAMPERED}"]


# Received by the peer: 0 is the hello, 1 the proof, 2 to 4 data, and 5 the close.
@pytest.mark.parametrize("attack", [
    pytest.param({1: lambda seen: flip(seen[1], 0)}, id="static key changed"),
    pytest.param({1: lambda seen: flip(seen[1], 100)}, id="token changed"),
    pytest.param({1: lambda seen: seen[1][:10]}, id="proof shortened"),
    pytest.param({3: lambda seen: flip(seen[3], 1)}, id="changed"),
    pytest.param({3: lambda seen: seen[2]}, id="replayed"),
])
def test_the_peer_detects_tampering(client, attack):
    with pytest.raises(wire.ChannelError, match=TAMPERED):
        converse(Tapped(client().link, incoming=attack))


def test_the_peer_refuses_a_key_of_small_order(client):
    with pytest.raises(wire.ChannelError, match="not valid"):
        converse(Tapped(client().link, incoming={0: lambda _: bytes(32)}))


def test_a_recorded_handshake_fools_neither_side(client):
    service = client(2)
    old = Tapped(service.link)
    converse(old)
    with pytest.raises(wire.ChannelError):
        converse(Tapped(service.link, outgoing={0: lambda _: [old.sent[0]]}))
    with pytest.raises(wire.ChannelError, match=TAMPERED):
        converse(Replay(old.received))
    assert service.endings() == [f"3 messages; {CLOSED}", f"0 messages; {TAMPERED}"]


class Replay:
    def __init__(self, messages):
        self.messages = iter(messages)

    def send(self, _):
        pass

    def receive(self, _):
        return next(self.messages)


@pytest.mark.parametrize("abort", [False, True], ids=["silence", "abort"])
def test_a_cut_is_not_a_close(client, abort):
    service = client()
    connection = wire.Wire(service.link)
    secure = channel.Channel(connection, KEY, judge)
    secure.send(b"half")
    assert secure.receive() == b"half"
    if abort:
        connection.abort()
    else:
        service.socket.shutdown(socket.SHUT_WR)
    with pytest.raises(wire.ChannelError, match="gave up"):
        secure.receive()
    assert service.endings() == [f"1 messages; {CUT}"]


def test_the_peer_gives_up_on_a_silent_service(client):
    connection = wire.Wire(client().link, timeout=0.05)
    connection.receive(32)
    with pytest.raises(wire.ChannelError, match="fell silent"):
        connection.receive(32)


def test_the_service_gives_up_without_a_peer(client):
    assert client().endings() == ["0 messages; the device or the peer did not answer in time"]


def test_a_frame_that_arrives_while_the_service_cannot_run_is_in_time(client, monkeypatch):
    monkeypatch.setenv("STALLS", "1")
    service = client()
    converse(wire.Wire(service.link))
    assert service.endings() == [f"3 messages; {CLOSED}"]


def test_a_refused_service_can_try_again(client):
    service = client(2)
    with pytest.raises(AsterError, match="challenge"):
        channel.Channel(wire.Wire(service.link), KEY, lambda token, _: judge(token, bytes(64)))
    converse(wire.Wire(service.link))
    assert service.endings() == ["0 messages; the peer refused this service's token",
                                 f"3 messages; {CLOSED}"]


def test_a_service_that_expects_a_key_shows_its_token_to_no_other(client, tmp_path):
    (tmp_path / "key").write_bytes(channel.public_bytes(KEY))
    service = client(2, tmp_path / "key")
    impostor = Tapped(service.link)
    with pytest.raises(wire.ChannelError, match="gave up"):
        channel.Channel(impostor, X25519PrivateKey.generate(), judge)
    assert len(impostor.received) == 1
    converse(wire.Wire(service.link))
    assert service.endings() == ["0 messages; the peer does not have the expected key",
                                 f"3 messages; {CLOSED}"]


@pytest.mark.parametrize("forge, ending", [
    pytest.param(lambda f: [replace(f, connection=f.connection ^ 1), f], f"3 messages; {CLOSED}",
                 id="another connection's"),
    pytest.param(lambda f: [f, f], f"0 messages; {TAMPERED}", id="repeated"),
    pytest.param(lambda f: [replace(f, kind=9)], f"0 messages; {TAMPERED}", id="unknown kind"),
    pytest.param(lambda f: [replace(f, kind=wire.MORE, payload=b"")], f"0 messages; {TAMPERED}",
                 id="empty"),
])
def test_forged_frames(client, forge, ending):
    service = client()
    send = service.link.send
    service.link.send = lambda frame: [send(forged) for forged in forge(frame)]
    with suppress(wire.ChannelError):
        converse(wire.Wire(service.link))
    assert service.endings() == [ending]
