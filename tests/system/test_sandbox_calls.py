"""Every failure condition of the calls that a sandbox makes, and what the calls achieve."""

import struct

import pytest

import puppet
from puppet import OTHER, PAGE, PRIVATE, SECRET, SHARED, WINDOW, abi

INPUT, STATE = abi.RSI_ERROR_INPUT, abi.RSI_ERROR_STATE
WINDOW_TOP = WINDOW + puppet.WINDOW_PAGES * PAGE
DEVICE = SHARED | 0x0B00_0000
IPA_TOP = 2 * SHARED
BAD_BUFFERS = {"unaligned": PRIVATE + 4, "shared": WINDOW + 2 * PAGE, "locked": WINDOW + 3 * PAGE,
               "empty": 0x1000, "past the IPA space": IPA_TOP + PRIVATE}


@pytest.fixture(scope="class")
def sandbox(debug_host):
    sandbox = debug_host.sandbox()
    for name in ("shared", "locked"):
        sandbox.store(BAD_BUFFERS[name], WINDOW)
    assert sandbox.lock(BAD_BUFFERS["locked"]) == 0
    yield sandbox
    debug_host.destroy_realms()


class TestRefusals:
    @pytest.mark.parametrize("fid, arguments", [
        ("RSI_EX_ACCESS", (PRIVATE, 1, 0)), ("RSI_MMIO", (DEVICE, 8, 0)), ("RSI_INTERRUPT", (40,)),
        ("RSI_SANDBOX_INFO", (PRIVATE + PAGE,)), ("RSI_DERIVE_KEY", (0,))])
    def test_from_a_standard_realm(self, sandbox, fid, arguments):
        realm = sandbox.host.realm()
        assert realm.map(WINDOW, sandbox.host.pages()) == 0
        for caller, status in ((realm, STATE), (sandbox, 0)):
            caller.store(PRIVATE, WINDOW)
            assert caller.rsi(getattr(abi, fid), *arguments) == status
        realm.destroy()

    def test_version(self, sandbox):
        ours = abi.ASTER_ABI_VERSION
        for caller, is_sandbox in ((sandbox.host.realm(), 0), (sandbox, 1)):
            for asked, status in ((ours, 0), (ours + 1, INPUT), (2 * ours, INPUT), (0, INPUT)):
                assert caller.order(abi.ORDER_SMC, abi.RSI_ASTER_VERSION, asked)[:4] == [
                    status, ours, ours, is_sandbox]

    def check_lock_fails_then_works(self, sandbox, *arguments):
        assert sandbox.rsi(abi.RSI_EX_ACCESS, *arguments) == INPUT
        assert sandbox.host.read(sandbox.window) == 0
        assert sandbox.lock(WINDOW) == 0 and sandbox.host.read(sandbox.window) == "GPF"
        assert sandbox.lock(WINDOW, locked=0) == 0

    @pytest.mark.parametrize("count, lock", [(0, 1), (3, 1), (513, 1), (2**61 + 1, 1),
                                             (2**32 + 1, 1), (2, 2), (2, 2**32 + 1)])
    def test_ex_access_count_or_lock(self, sandbox, count, lock):
        last_two = PRIVATE + PAGE - 16
        sandbox.store(last_two, WINDOW, WINDOW, WINDOW)
        self.check_lock_fails_then_works(sandbox, last_two, count, lock)
        assert sandbox.rsi(abi.RSI_EX_ACCESS, last_two, 2, 0) == 0

    @pytest.mark.parametrize("buffer", BAD_BUFFERS)
    def test_ex_access_list(self, sandbox, buffer):
        sandbox.store(PRIVATE, WINDOW << 32 & 2**64 - 1, WINDOW >> 32)
        self.check_lock_fails_then_works(sandbox, BAD_BUFFERS[buffer], 1, 1)

    @pytest.mark.parametrize("entry", [WINDOW + 8, WINDOW - PAGE, WINDOW_TOP, PRIVATE, DEVICE,
                                       IPA_TOP + WINDOW, -PAGE], ids=hex)
    def test_ex_access_locks_all_or_none(self, sandbox, entry):
        sandbox.store(PRIVATE, WINDOW, entry)
        self.check_lock_fails_then_works(sandbox, PRIVATE, 2, 1)

    @pytest.mark.parametrize("base, size, virtio_id", [
        (DEVICE + PAGE, 0, 0), (PRIVATE, 8, 0), (SHARED - 8, 16, 0), (IPA_TOP - 8, 16, 0),
        (IPA_TOP, 8, 0), (DEVICE + PAGE, -1, 0), (WINDOW - 8, 9, 0), (WINDOW_TOP - 1, 8, 0),
        (WINDOW - PAGE, 1 << 20, 0), (DEVICE + PAGE, 0xFF, 1), (DEVICE + PAGE, 0x100, 2**32 + 1),
    ], ids=hex)
    def test_mmio_range_or_id(self, sandbox, base, size, virtio_id):
        assert sandbox.rsi(abi.RSI_MMIO, base, size, virtio_id) == INPUT
        assert not sandbox.exits_at(abi.DEBUG_READ, DEVICE + PAGE)

    @pytest.mark.parametrize("base", [SHARED, WINDOW - 8, WINDOW_TOP, IPA_TOP - 8], ids=hex)
    def test_mmio_at_the_edges_is_allowed(self, sandbox, base):
        assert not sandbox.exits_at(abi.DEBUG_READ, base)
        assert sandbox.rsi(abi.RSI_MMIO, base, 8, 0) == 0
        assert sandbox.exits_at(abi.DEBUG_READ, base)

    def test_mmio_overlap(self, sandbox):
        base = DEVICE + 2 * PAGE
        assert sandbox.rsi(abi.RSI_MMIO, base, 16, 0) == sandbox.rsi(abi.RSI_MMIO, base, 16, 0) == 0
        for start, size in ((0, 8), (0, 24), (-8, 9), (15, 8), (-8, 32)):
            assert sandbox.rsi(abi.RSI_MMIO, base + start, size, 0) == INPUT
        assert not sandbox.exits_at(abi.DEBUG_READ, base + 16)

    def test_interrupt(self, sandbox):
        for intid, status in ((1019, 0), (1020, INPUT), (8192, INPUT), (2**32 + 40, INPUT)):
            assert sandbox.rsi(abi.RSI_INTERRUPT, intid) == status

    @pytest.mark.parametrize("buffer", BAD_BUFFERS)
    def test_sandbox_info(self, sandbox, buffer):
        assert sandbox.rsi(abi.RSI_SANDBOX_INFO, BAD_BUFFERS[buffer]) == INPUT
        assert sandbox.read(BAD_BUFFERS["shared"] + 8) == 0
        assert sandbox.rsi(abi.RSI_SANDBOX_INFO, PRIVATE) == 0
        assert [sandbox.read(PRIVATE), sandbox.read(PRIVATE + 8)] == [WINDOW, WINDOW_TOP - WINDOW]

    def test_a_key_of_a_newer_version(self, sandbox):
        for version in (6, 2**32 + 5):
            assert sandbox.order(abi.ORDER_SMC, abi.RSI_DERIVE_KEY, version)[:4] == [INPUT, 0, 0, 0]
        status, *key = sandbox.order(abi.ORDER_SMC, abi.RSI_DERIVE_KEY, 5)[:4]
        assert status == 0 and all(key)

    def test_the_payload_cannot_seal_again(self, sandbox):
        assert sandbox.rsi(abi.RSI_SEAL, PRIVATE) == STATE


def test_before_the_seal(tmp_path):
    """Only a loader is ever there, so this firmware's is cut down to a jump to the payload."""
    jump = struct.pack("<II", 0xD2B00009, 0xD61F0120)  # mov x9, #0x80000000; br x9
    firmware = puppet.patched(tmp_path, "aster.bin", "rmm", "image_data_end", jump)
    with puppet.boot(bios=firmware) as host:
        sandbox = host.sandbox()
        assert host.realm().rsi(abi.RSI_SEAL, PRIVATE) == STATE
        assert sandbox.lock(BAD_BUFFERS["locked"]) == 0
        for buffer in BAD_BUFFERS.values():
            assert sandbox.rsi(abi.RSI_SEAL, buffer) == INPUT
        assert sandbox.rsi(abi.RSI_DERIVE_KEY, 0) == STATE
        assert sandbox.rsi(abi.RSI_SEAL, PRIVATE) == sandbox.rsi(abi.RSI_DERIVE_KEY, 0) == 0
        assert sandbox.rsi(abi.RSI_SEAL, PRIVATE) == STATE


def test_too_many_mmio_ranges(host):
    sandbox, limit = host.sandbox(), abi.ASTER_MAX_MMIO
    statuses = [sandbox.rsi(abi.RSI_MMIO, DEVICE + 8 * i, 8, 0) for i in (*range(limit + 1), 0)]
    assert statuses == [0] * limit + [STATE, 0]
    assert sandbox.exits_at(abi.DEBUG_READ, DEVICE + 8 * (limit - 1))
    assert not sandbox.exits_at(abi.DEBUG_READ, DEVICE + 8 * limit)


def test_mmio_that_cannot_be_emulated_or_leaves_its_range_aborts(host):
    sandbox = host.sandbox()
    assert sandbox.rsi(abi.RSI_MMIO, DEVICE, 12, 0) == 0
    assert puppet.Outcome(*sandbox.order(abi.ORDER_READ_PAIR, DEVICE)[:2]).fault == "abort"
    assert sandbox.read(DEVICE + 8) == "abort"
    assert sandbox.exits_at(abi.DEBUG_READ, DEVICE)
    assert host.realm().resume(abi.ORDER_READ_PAIR, DEVICE)[0] == abi.REALM_FAULT


def test_a_buffer_that_has_no_page_yet_is_asked_of_the_host(host):
    sandbox = host.sandbox()
    sandbox.add_tables(PRIVATE)
    assert sandbox.behind(PRIVATE) == 0
    assert sandbox.rsi(abi.RSI_SANDBOX_INFO, PRIVATE) == 0
    assert host.rmm.read(sandbox.behind(PRIVATE)) == WINDOW


def test_locking_is_by_page_and_may_be_repeated(host):
    sandbox = host.sandbox()

    def hidden():
        return [i for i in range(puppet.WINDOW_PAGES) if host.read(sandbox.window + i * PAGE) != 0]

    for indexes, locked, expected in (((5, 1, 2, 1), 1, [1, 2, 5]),
                                      ((0, 1, 2, 3), 1, [0, 1, 2, 3, 5]),
                                      ((2, 2, 7), 0, [0, 1, 3, 5]), (range(8), 0, [])):
        assert sandbox.lock(*(WINDOW + i * PAGE for i in indexes), locked=locked) == 0
        assert hidden() == expected


@pytest.mark.parametrize("how", ["RMI_RTT_UNMAP_UNPROTECTED", "RMI_RTT_DESTROY", "teardown"])
def test_a_locked_page_that_the_host_takes_back_is_wiped(host, how):
    sandbox = host.sandbox()
    locked, unlocked = WINDOW, WINDOW + PAGE
    assert sandbox.lock(locked) == 0
    for ipa in (locked, locked + PAGE - 8, unlocked):
        sandbox.store(ipa, SECRET)
    if how == "teardown":
        sandbox.destroy()
    else:
        assert sandbox.rmi(getattr(abi, how), locked, 3) == 0
    assert host.is_wiped(sandbox.window) and host.read(sandbox.window + PAGE) == SECRET
    if how != "teardown":
        assert sandbox.read(locked) == sandbox.write(locked, OTHER) == "abort"
        assert sandbox.lock(locked) == INPUT
        assert sandbox.map(locked, sandbox.window) == abi.RMI_ERROR_REALM
        assert sandbox.rsi(abi.RSI_MMIO, locked, 8, 0) == INPUT


def test_a_pinned_virtio_id(host):
    sandbox, id_register = host.sandbox(), DEVICE + 8

    def read(address, hosts_answer):
        stop, *results = sandbox.resume(abi.ORDER_READ_REGISTER, address)
        if stop == abi.REALM_FAULT:
            host.store(sandbox.run + puppet.ENTER_FLAGS, abi.RMI_ENTER_EMUL_MMIO)
            results = sandbox.order(hosts_answer)
        outcome = puppet.Outcome(*results[:2])
        return outcome.fault or outcome.value

    assert sandbox.rsi(abi.RSI_MMIO, DEVICE, 0x200, 0) == 0
    assert [read(id_register, answer) for answer in (2, 3)] == [2, 3]
    assert sandbox.rsi(abi.RSI_MMIO, DEVICE, 0x200, 2) == 0
    assert [read(id_register, answer) for answer in (2, 3)] == [2, 2]
    assert [read(id_register + step, 3) for step in (-4, 4)] == [3, 3]
    assert sandbox.read(id_register) == "abort"  # a wider read, which the host would answer
    assert [sandbox.rsi(abi.RSI_MMIO, DEVICE, 0x200, id_) for id_ in (3, 0, 2)] == [STATE, STATE, 0]
