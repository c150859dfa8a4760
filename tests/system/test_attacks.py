"""The attacks of the ASTER paper's security analysis, each beside a control in which it works."""

import pytest

import gdb_stub
import puppet
from puppet import EXIT, OTHER, PAGE, PRIVATE, SECRET, SHARED, WINDOW, abi
from waiting import until

DEVICE = SHARED | 0x0B00_0000
GPI_NON_SECURE = 9
PENDING_IN_GROUP_1 = 0x50A0 << 48
NO_INTERRUPT = 1023
STOP, SUCCESSES, REFUSALS = 0, 8, 16  # struct flags


@pytest.fixture(scope="module")
def stock_host(tmp_path_factory):
    """The same firmware with the host's memory Non-secure in GPT_rs too, as stock CCA has it."""
    firmware = puppet.patched(tmp_path_factory.mktemp("stock"), "aster-debug.bin", "monitor-debug",
                              "gpt_gpis", bytes([GPI_NON_SECURE, GPI_NON_SECURE]))
    with puppet.boot(secure=True, bios=firmware) as host:
        yield host


def test_a_secure_payload_handed_a_host_pointer(host, stock_host):
    for machine, read, write in ((host, "GPF", "GPF"), (stock_host, SECRET, None)):
        page = machine.page_with(SECRET)
        assert machine.secure_as_host.read(page) == read
        assert machine.secure_as_host.write(page, OTHER) == write
        assert machine.read(page) == (SECRET if write else OTHER)


def test_a_compromised_rmm_reads_the_hosts_memory(host, stock_host):
    assert host.rmm_as_host.read(host.page_with(SECRET)) == "GPF"
    assert stock_host.rmm_as_host.read(stock_host.page_with(SECRET)) == SECRET


def test_a_secure_payload_reads_a_sandbox_and_its_window(host):
    sandbox = host.sandbox()
    for ipa in (PRIVATE, WINDOW):
        sandbox.store(ipa, SECRET)
        page = sandbox.behind(ipa)
        assert host.secure.read(page) == host.secure_as_host.read(page) == "GPF"
        assert host.rmm.read(page) == SECRET


def test_the_host_reads_a_sandbox_before_and_after_its_end(host):
    sandbox = host.sandbox()
    sandbox.store(PRIVATE, SECRET)
    page = sandbox.behind(PRIVATE)
    assert (host.read(page), host.rmm.read(page)) == ("GPF", SECRET)
    assert host.undelegate(page) == abi.RMI_ERROR_INPUT
    sandbox.destroy()
    assert host.is_wiped(page)


def test_the_host_has_the_monitor_copy_a_sandboxs_page(host):
    """As a parameter page, which the monitor reads and writes on the host's behalf."""
    sandbox, realm = host.sandbox(), host.realm()
    sandbox.store(PRIVATE + EXIT, SECRET)
    assert sandbox.lock(WINDOW + PAGE) == 0
    for page in (sandbox.behind(PRIVATE), sandbox.window + PAGE, abi.BOOT_INFO_BASE, abi.GPT_BASE):
        assert host.smc(abi.RMI_REC_ENTER, realm.rec, page)[0] == abi.RMI_ERROR_INPUT
    assert sandbox.read(PRIVATE + EXIT) == SECRET
    assert host.smc(abi.RMI_REC_ENTER, realm.rec, sandbox.window)[0] == abi.RMI_SUCCESS
    assert sandbox.read(WINDOW + EXIT) == host.read(sandbox.window + EXIT)


def test_a_sandbox_reads_host_memory_with_the_hosts_help(host):
    sandbox, realm, page = host.sandbox(), host.realm(), host.page_with(SECRET)
    beside = WINDOW + puppet.WINDOW_PAGES * PAGE
    assert (sandbox.map(beside, page), sandbox.read(beside)) == (abi.RMI_ERROR_REALM, "abort")
    assert (realm.map(beside, page), realm.read(beside)) == (abi.RMI_SUCCESS, SECRET)


def test_a_realm_is_given_a_sandboxs_window(host):
    sandbox, spy = host.sandbox(), host.realm()
    sandbox.store(WINDOW, SECRET)
    assert spy.map(SHARED, sandbox.window) == abi.RMI_ERROR_INPUT
    assert sandbox.unmap(WINDOW) == spy.map(SHARED, sandbox.window) == 0
    assert spy.read(SHARED) == SECRET


def test_a_sandbox_makes_the_hosts_and_the_rmms_calls(host):
    sandbox, page = host.sandbox(), host.pages()
    for fid in (abi.RMI_GRANULE_DELEGATE, abi.RMM_GTSI_DELEGATE, abi.SMC_2GPT_NS_SHARE,
                abi.RMM_RMI_REQ_COMPLETE, abi.RMI_DEBUG_PROBE, abi.CALL_PUPPET_SECURE):
        assert sandbox.rsi(fid, page, PAGE) == abi.SMCCC_NOT_SUPPORTED
    assert sandbox.rsi(abi.SMC_2GPT_EX_ACCESS, sandbox.window, PAGE, 1) == abi.SMCCC_NOT_SUPPORTED
    assert host.read(page) == host.read(sandbox.window) == 0
    assert sandbox.rsi(abi.RSI_VERSION, abi.RSI_ABI_VERSION) == host.delegate(page) == 0


@pytest.mark.parametrize("locked", [0, 1])
def test_code_injected_through_the_window(host, locked):
    sandbox = host.sandbox()
    host.store(sandbox.window, abi.PROBE_CODE)
    assert sandbox.lock(WINDOW, locked=locked) == 0
    assert sandbox.execute(WINDOW) == "abort"
    sandbox.store(PRIVATE, sandbox.read(WINDOW))
    assert sandbox.execute(PRIVATE) == abi.PROBE_CODE_RESULT


def test_mmio_at_an_undeclared_address(host):
    sandbox = host.sandbox()
    assert sandbox.read(DEVICE) == sandbox.write(DEVICE, SECRET) == "abort"  # and no exit
    assert host.count(sandbox.run + EXIT, PAGE - EXIT, SECRET) == 0

    assert sandbox.rsi(abi.RSI_MMIO, DEVICE, 16, 0) == 0
    assert sandbox.write(DEVICE + 16, SECRET) == sandbox.write(DEVICE - 8, SECRET) == "abort"
    assert sandbox.resume(abi.ORDER_ACCESS, abi.DEBUG_WRITE, DEVICE + 8, SECRET)[:2] == [
        abi.REALM_FAULT, SECRET]
    assert host.realm().exits_at(abi.DEBUG_WRITE, DEVICE + 16)  # as any standard realm does


def test_an_undeclared_interrupt(host):
    def inject(realm, intid):
        host.store(realm.run + puppet.ENTER_LRS, PENDING_IN_GROUP_1 | intid)
        answer = realm.resume(abi.ORDER_ACKNOWLEDGE)
        host.store(realm.run + puppet.ENTER_LRS, 0)
        return answer[:3]

    sandbox = host.sandbox()
    refused = [abi.REALM_ERROR, abi.RMI_ERROR_REC, abi.ASTER_REFUSED_INTERRUPT]
    assert inject(sandbox, 40) == refused
    assert sandbox.order(abi.ORDER_ACKNOWLEDGE)[0] == NO_INTERRUPT
    assert sandbox.rsi(abi.RSI_INTERRUPT, 40) == 0
    assert inject(sandbox, 40) == [abi.REALM_HOST_CALL, 40, 0]
    for intid in (0, 41, 40 + 64, 40 + 8192):
        assert inject(sandbox, intid) == refused
    assert inject(host.realm(), 41) == [abi.REALM_HOST_CALL, 41, 0]


@pytest.mark.parametrize("locked, fault, used", [(1, "GPF", SECRET), (0, None, OTHER)])
def test_a_second_cpu_rewrites_a_request_while_it_is_checked(host, locked, fault, used):
    sandbox = host.sandbox()
    request, flags = sandbox.window, sandbox.window + PAGE
    host.store(request, SECRET)
    assert sandbox.lock(WINDOW, locked=locked) == 0
    host.start(1, "order", sandbox.slot, abi.ORDER_CHECK_THEN_USE, WINDOW, WINDOW + PAGE)
    until(lambda: host.read(flags) == 1)
    assert host.write(request, OTHER) == fault
    host.store(flags + 8, 1)
    assert host.do("join", 1)[:3] == [abi.REALM_HOST_CALL, SECRET, used]


@pytest.mark.parametrize("change, fault", [("delegate", "GPF"), ("lock", "GPF"), ("nothing", None)])
def test_a_split_view_from_a_cpu_that_has_the_page_in_its_tlb(host, change, fault):
    sandbox, flags = host.sandbox(), host.pages()
    page = sandbox.window if change == "lock" else host.pages()
    host.start(1, "watch", page, flags)
    until(lambda: host.read(flags + SUCCESSES) > 0)
    if change != "nothing":
        assert (sandbox.lock(WINDOW) if change == "lock" else host.delegate(page)) == 0
    host.store(flags + STOP, 1)
    assert puppet.Outcome(host.do("join", 1)[0], 0).fault == fault


@pytest.mark.parametrize("locked, read", [(True, "GPF"), (False, SECRET)],
                         ids=["with the lock", "without it"])
def test_two_cpus_race_gpt_updates(tmp_path, locked, read):
    """CPU 1 is held between its load and its store of a GPT entry, while CPU 2 delegates another
    granule of that entry. In the control, CPU 2 finds the monitor's lock free."""
    address, lock = tmp_path / "stub", puppet.symbols("monitor")["gpt_lock"]
    with puppet.boot(cpus=3, extra=gdb_stub.qemu_options(address)) as host:
        first = host.pages(2, 16 * PAGE)
        second = first + PAGE
        host.store(second, SECRET)
        with gdb_stub.Stub(address) as stub:
            def delegate_until_a_write(cpu, page, base, size):
                stub.watch_writes(base, size)
                host.send(f"start {cpu} smc", abi.RMI_GRANULE_DELEGATE, page)
                stub.run(0, cpu)
                stub.await_write(cpu)

            delegate_until_a_write(1, first, abi.GPT_BASE, abi.GPT_SIZE)
            stub.unwatch()
            delegate_until_a_write(2, second, lock, 4)
            assert any(stub.read(lock, 4)), "CPU 1 is about to store, and does not hold the lock"
            if not locked:
                stub.write(lock, bytes(4))
            stub.pass_write(2)
            stub.run(2)
            stub.await_write(2)  # to try the lock again, or to release it after its update
            stub.unwatch()
            stub.run(0, 1, 2)
            assert [host.answer(), host.answer()] == [[abi.PSCI_SUCCESS]] * 2
            assert [host.do("join", cpu)[0] for cpu in (1, 2)] == [abi.RMI_SUCCESS] * 2
            assert (host.read(first), host.read(second)) == ("GPF", read)


@pytest.mark.parametrize("distance", [0, PAGE], ids=["one granule", "one GPT entry"])
def test_two_cpus_delegate_and_undelegate_at_full_speed(host, distance):
    pages, flags = host.pages(2, 16 * PAGE), {1: host.pages(), 2: host.pages()}

    def total(counter):
        return [host.read(page + counter) for page in flags.values()]

    for cpu, page in flags.items():
        host.start(cpu, "toggle", pages + (cpu - 1) * distance, page)
    until(lambda: min(total(SUCCESSES)) >= 100 and (distance or any(total(REFUSALS))))
    for cpu, page in flags.items():
        host.store(page + STOP, 1)
        assert host.do("join", cpu)[0] == 0, "it read, or lost, a granule that it had delegated"
    assert any(total(REFUSALS)) == (distance == 0)  # they met, and only on the same granule
    assert [puppet.state(host, host.rmm, pages + at) for at in (0, PAGE)] == ["normal"] * 2
    host.audit()


@pytest.mark.parametrize("register", [abi.GICD_BASE + 0x6100, abi.GICR_BASE + 0x78],
                         ids=["GICD_IROUTER32", "GICR_PENDBASER"])
def test_another_world_programs_the_gic(host, stock_host, register):
    """A redistributor reads and clears whatever memory GICR_PENDBASER names, with no check."""
    value = 1 if register < abi.GICR_BASE else abi.PAYLOAD_BASE
    for actor in (host.secure, host.secure_as_host, host.rmm, host.rmm_as_host):
        assert actor.read(register) == actor.write(register, value) == "GPF"
    assert host.read(register) == 0
    for actor in (stock_host.secure_as_host, stock_host.rmm_as_host):
        stock_host.store(register, 0)
        actor.store(register, value)
        assert stock_host.read(register) == value
