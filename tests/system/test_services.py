"""The service runtime, RPC and the reference host's service mode, all in one boot."""

import random
import re
import struct
import subprocess
import time
from dataclasses import replace

import pytest

from aster_cli import build, channel, claims, keys, kit, parcel, service
from aster_cli.parcel import CallError
from aster_cli.session import DESTROY, FRAME, End, ServiceEnded, Session

MIB = 1 << 20
PAGE = 4096
WINDOW = 0x1_8000_0000
READY = 0x5B00
PERMISSION_FAULT, TRANSLATION_FAULT = 0x0C, 0x04


@pytest.fixture(scope="module")
def session():
    with Session() as running:
        yield running
        running.power_off()


@pytest.fixture(scope="module")
def sign(build_dir):
    """sign("adder", debug=True) is that service with other fields in its manifest."""
    key = keys.load_private(kit.development_key())

    def signed(target, **changes):
        contents = service.read(build_dir / f"services/{target}.svc").service
        return service.pack(replace(contents, **changes), key)
    return signed


@pytest.fixture(scope="module")
def every_type(session, sign):
    return session.launch(sign("test-every-type"))


@pytest.fixture(scope="module")
def tame(session, sign):
    """A debug sandbox for the tests that it survives."""
    return session.launch(sign("test-unruly", debug=True))


@pytest.fixture
def unruly(session, sign, every_type):
    """Launches sandboxes to be lost. Afterwards another service must still answer."""
    launched = []

    def launch(**changes):
        launched.append(session.launch(sign("test-unruly", **{"debug": True, **changes})))
        return launched[-1]
    yield launch
    for sandbox in launched:
        sandbox.destroy()
    assert every_type.call("echoInt", 7) == 7


def ending(sandbox, *call, **options) -> ServiceEnded:
    with pytest.raises(ServiceEnded) as caught:
        sandbox.call(*call, **options)
    return caught.value


def request(sandbox, method, *arguments):
    return parcel.request(sandbox.interface, sandbox.interface.method(method), arguments)


def test_every_type_goes_and_comes_back(every_type):
    for method, value in [("echoInt", -2**31), ("echoLong", 2**63 - 1), ("echoString", ""),
                          ("echoString", "é€😀\n"), ("echoBytes", b""), ("echoBytes", b"\0\xff\1")]:
        assert every_type.call(method, value) == value
    assert every_type.call("invert", False) is True
    assert every_type.call("mix", True, 2, "abc", b"data", 5) == 12345


def test_a_mebibyte_goes_and_comes_back(every_type):
    data = random.randbytes(MIB)
    assert every_type.call("echoBytes", data) == data
    assert every_type.call("echoString", "€" * (MIB // 2)) == "€" * (MIB // 2)


def test_a_method_s_error_has_its_code_and_message(every_type):
    with pytest.raises(CallError) as caught:
        every_type.call("fail", 9, "né\x1b[2J")
    assert (caught.value.code, caught.value.message) == (9, "né\x1b[2J")
    assert "\x1b" not in str(caught.value)


def test_the_largest_request_fits_and_one_byte_more_does_not(every_type):
    room = every_type.capacity - len(request(every_type, "echoBytes", b""))
    assert len(every_type.call("echoBytes", bytes(room))) == room
    with pytest.raises(CallError, match="larger than the service's buffer"):
        every_type.call("echoBytes", bytes(room + 1))
    with pytest.raises(CallError, match="larger than the buffer"):
        every_type.call("zeros", every_type.capacity)
    assert every_type.call("echoInt", 1) == 1


def test_a_request_of_more_than_one_lock_list(session, sign):
    wide = session.launch(sign("test-every-type", window=3 * MIB))
    data = random.randbytes(513 * PAGE)
    assert wide.call("echoBytes", data) == data
    wide.destroy()


def test_a_window_larger_than_the_allocator_is_used_in_part(session, sign):
    vast = session.launch(sign("adder", memory=300 * MIB, window=257 * MIB), 120)
    assert (vast.capacity, vast.call("add", 1, 2)) == (256 * MIB - (256 << 10), 3)
    vast.destroy()


@pytest.mark.parametrize("damage, exception, words", [
    (lambda good: b"", parcel.MALFORMED, "ends in the middle"),
    (lambda good: good[:-1], parcel.MALFORMED, "ends in the middle"),
    (lambda good: good + bytes(4), parcel.MALFORMED, "goes on after"),
    (lambda good: good[:-8] + struct.pack("<i4x", 2**31 - 1), parcel.MALFORMED, "ends in"),
    (lambda good: good[:-8] + struct.pack("<i", -1), parcel.MALFORMED, "null"),
    (lambda good: b"\2" + good[1:], parcel.UNSUPPORTED, "another RPC version"),
    (lambda good: good[:4] + b"\x7f" + good[5:], parcel.UNSUPPORTED, "no such method"),
    (lambda good: good[:12] + b"X" + good[13:], parcel.WRONG_INTERFACE, "another interface"),
], ids=["empty", "short", "long", "length", "null", "version", "method", "interface"])
def test_a_malformed_request_gets_an_error_and_nothing_else(every_type, damage, exception, words):
    assert every_type.call("echoBytes", b"an earlier secret") == b"an earlier secret"
    reply = every_type.transact(damage(request(every_type, "echoBytes", b"abcd")))
    with pytest.raises(CallError, match=words) as caught:
        parcel.result("byte[]", reply)
    error = caught.value
    assert reply == struct.pack("<i", exception) + parcel.encode("String", error.message) + bytes(4)


def test_a_malformed_request_does_not_reach_the_method(tame):
    data = tame.call("addressOf", "data")
    tame.call("write", data, 1)
    tame.transact(request(tame, "write", data, 2) + bytes(4))
    assert tame.call("read", data) == 1


def test_setup_runs_once_and_floating_point_works(tame):
    assert tame.call("setups") == 1
    assert tame.call("timesPi", 10**9) == 3141592653


def test_randomness(tame):
    first, second = tame.call("random", 4099), tame.call("random", 4099)
    assert first != second and len(set(first)) > 250


def test_keys_follow_the_label_and_the_identity(tame, unruly):
    key = tame.call("key", "a", 1)
    assert unruly(version=1).call("key", "a", 1) == key
    others = [tame.call("key", "b", 1), tame.call("key", "a", 2),
              unruly(debug=False).call("key", "a", 1)]
    assert len({key, *others}) == 4
    with pytest.raises(CallError, match="no such key"):
        tame.call("key", "a", 3)


@pytest.mark.parametrize("label", ["aster storage", "aster channel"])
def test_a_caller_cannot_ask_for_the_runtimes_keys(tame, label):
    assert len(tame.call("key", label.replace(" ", "-"), 1)) == 32
    with pytest.raises(CallError, match="no such key"):
        tame.call("key", label, 1)


def test_a_caller_cannot_have_its_own_channel_key_vouched_for(session, sign):
    adder = session.launch(sign("adder"))
    wanted = channel.challenge_for(random.randbytes(32), random.randbytes(32))
    control = b"A" + wanted[1:]
    assert claims.parse(adder.call("attest", control)).realm.challenge == control
    with pytest.raises(CallError, match="reserved"):
        adder.call("attest", wanted)
    adder.destroy()


def test_the_window_allocator(tame):
    first, second = tame.call("windowAlloc", PAGE + 1), tame.call("windowAlloc", 1)
    assert (first, second) == (WINDOW + tame.capacity, first + 2 * PAGE)
    tame.call("write", first + PAGE + 8, 5)
    tame.call("windowFree", first, PAGE + 1)
    assert tame.call("windowAlloc", 3 * PAGE) == second + PAGE
    assert tame.call("windowAlloc", 2 * PAGE) == first
    assert tame.call("read", first + PAGE + 8) == 0
    assert [tame.call("windowAlloc", size) for size in (0, MIB, -1)] == [0, 0, 0]


def test_only_the_window_can_be_locked(tame):
    last = WINDOW + (256 << 10) - PAGE
    assert tame.call("lock", last, PAGE) and tame.call("unlock", last, PAGE)
    for address, size in [(last, PAGE + 1), (last, -1), (tame.call("addressOf", "data"), 1)]:
        assert not tame.call("lock", address, size)


def test_a_debug_sandbox_logs(tame):
    tame.call("log", "x" * 1000 + "\x1b")
    assert tame.log[-1] == "x" * 1000 + "\\x1b"


def test_another_sandbox_says_only_that_it_crashed(unruly):
    for call in [("read", 0x1234), ("abort", "a secret")]:
        sandbox = unruly(debug=False)
        sandbox.call("log", "a secret")
        ended = ending(sandbox, *call)
        assert (ended.end, ended.fault, list(sandbox.log)) == (End.CRASHED, None, [])
        assert str(ended) == "test-unruly crashed, and was destroyed"


@pytest.mark.parametrize("place", ["code", "constant"])
def test_code_and_constants_cannot_be_written(unruly, place):
    sandbox = unruly()
    address = sandbox.call("addressOf", place)
    fault = ending(sandbox, "write", address, sandbox.call("read", address)).fault
    assert (fault.address, fault.syndrome & 0x3C) == (address, PERMISSION_FAULT)


@pytest.mark.parametrize("place", ["data", "stack", "scratch", "window"])
def test_what_can_be_written_cannot_be_run(unruly, place):
    sandbox = unruly()
    code, address = sandbox.call("addressOf", "code"), sandbox.call("addressOf", place)
    for offset in (0, 4):
        sandbox.call("write", address + offset, sandbox.call("read", code + offset))
    assert sandbox.call("jump", code) == 42
    fault = ending(sandbox, "jump", address).fault
    assert (fault.pc, fault.syndrome & 0x3C) == (address, PERMISSION_FAULT)


@pytest.mark.parametrize("call", [("recurse", 10000), ("useLargeFrame",)], ids=["deep", "wide"])
def test_the_stack_ends_at_a_guard_page(unruly, call):
    sandbox = unruly()
    guard = sandbox.call("addressOf", "guard")
    assert sandbox.call("recurse", 100) == 100
    fault = ending(sandbox, *call).fault
    assert guard <= fault.address < guard + PAGE
    assert fault.syndrome & 0x3C == TRANSLATION_FAULT


def test_an_overrun_on_the_stack_is_caught(unruly):
    sandbox = unruly()
    sandbox.call("fillArray", 16)
    assert "past the end of an array" in str(ending(sandbox, "fillArray", 24))


def test_the_runtimes_own_frames_are_guarded_too(build_dir, image):
    """The first of these has a frame larger than the guard page; the second parses frames."""
    objdump = build.cmake_cache(build_dir / "firmware")["CMAKE_OBJDUMP"]

    def code(function):
        return subprocess.check_output(
            [objdump, f"--disassemble={function}", image("download", ".elf")], text=True)

    assert re.search(r"sub\s+sp, sp, #0x1, lsl #12\n.*str\s+xzr, \[sp", code("store_find_head"))
    assert "<__stack_chk_fail>" in code("wire_receive")


@pytest.mark.parametrize("yielding", [False, True], ids=["spinning", "yielding"])
def test_a_service_that_loops_holds_up_no_other(unruly, every_type, yielding):
    sandbox = unruly()
    sandbox.begin("loop", yielding, limit=3600)
    assert [every_type.call("echoInt", number) for number in range(10)] == list(range(10))
    assert sandbox.is_busy()


@pytest.mark.parametrize("yielding", [False, True], ids=["spinning", "yielding"])
def test_a_service_that_loops_is_destroyed_at_its_limit(unruly, yielding):
    assert "no answer in 0.5 s" in str(ending(unruly(), "loop", yielding, limit=0.5))


def test_a_service_is_not_charged_for_the_time_that_the_host_is_held_up(sign):
    """Half a frame holds the host, as a long launch would, until the limit has passed."""
    limit = 5
    with Session() as alone:
        looping = alone.launch(sign("test-unruly"))
        looping.begin("loop", False, limit=limit)
        harmless = FRAME.pack(DESTROY, looping._slot + 1, 0, 0)
        alone._link.sendall(harmless[:1])
        time.sleep(limit + 1)
        alone._link.sendall(harmless[1:] + FRAME.pack(DESTROY, looping._slot, 0, 0))
        with pytest.raises(ServiceEnded, match="dismissed"):
            looping.finish()


@pytest.mark.parametrize("call, end", [
    (("lock", WINDOW, 1), End.KEPT_LOCK),
    (("powerOff",), End.POWERED_OFF),
    (("hostCall", 1, 0, 0, 0, 0), End.MISBEHAVED),
    (("hostCall", READY, 1, -PAGE, 2 * PAGE, 4), End.MISBEHAVED),
    (("hostCall", READY, 1, 0, PAGE, PAGE + 1), End.MISBEHAVED),
], ids=["lock", "off", "unknown", "buffer", "reply"])
def test_the_host_survives_a_service_that_breaks_the_protocol(unruly, call, end):
    assert ending(unruly(), *call).end == end


def test_the_host_gets_all_memory_back(session, sign, unruly):
    forged = bytearray(sign("test-unruly"))
    forged[PAGE] ^= 1
    with pytest.raises(ServiceEnded, match="refused") as refused:
        session.launch(bytes(forged))
    busy = unruly()
    busy.begin("loop", False)
    assert busy.destroy().free_pages == refused.value.free_pages
    assert ending(unruly(), "abort", "why").free_pages == refused.value.free_pages
