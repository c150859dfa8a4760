"""The secure payload's state is switched, and one that touches what is not switched is stopped."""

import pytest

import puppet
from puppet import SECRET, abi

TRESPASSES = ["VECTORS", "SVE", "SME", "KEYS", "BREAKPOINTS", "PMU"]


@pytest.fixture(scope="module")
def marks(debug_host):
    """Two calls that find the same state of the payload's, and differ in both worlds' marks."""
    runs = []
    for ours in (0, -1):
        debug_host.do("mark", abi.CALL_PUPPET_SECURE, ours, 0x5555_5555_5555_5555, 1)
        runs.append(puppet.mark_registers(debug_host.secure, 1, ours, abi.CALL_PUPPET_SECURE))
    return runs


@pytest.mark.parametrize("register", puppet.register_names(1)[:-2])
def test_the_payload_neither_sees_nor_changes_the_hosts(marks, register):
    one, other = (run[register] for run in marks)
    assert one.host_before != other.host_before and one.left != other.left  # the marks took
    assert one.found == other.found
    assert (one.host_after, other.host_after) == (one.host_before, other.host_before)


def test_the_payload_runs_on_a_stack_pointer_of_its_own(marks):
    assert [run["sp_el1"][:2] for run in marks] == [(0, 0), (2**64 - 1, 2**64 - 1)]


def test_the_marks_cross_in_a_register_that_is_not_switched(marks):
    for run in marks:
        mask = run["icc_pmr_el1"]
        assert mask.host_before != mask.host_after


def test_the_payload_keeps_its_registers_across_calls_realms_and_cpus(host):
    index = puppet.register_names(1).index("tpidr_el0")
    host.secure.order(abi.ORDER_MARK, 0, SECRET | 0x70)
    host.realm()
    host.secure.order(abi.ORDER_MARK, 0, -1, cpu=1)
    assert host.secure.order(abi.ORDER_RECALL, index)[0] == SECRET | 0x70


def test_the_host_gets_four_results_and_keeps_its_other_registers(host):
    answer = host.secure.order(abi.ORDER_TRESPASS, abi.TRESPASS_NOTHING, 3, 4, 5, 6, 7)
    assert answer == [0, 0, 0, 0, 4, 5, 6, 7]


def test_only_fast_calls_of_trusted_owners_reach_the_payload(host):
    for fid, reaches in ((0xB000_0000, True), (0xFF00_FFFF, True), (0xEF00_0000, False),
                         (0x3200_0000, False)):
        answer = host.smc(fid, abi.ORDER_TRESPASS, abi.TRESPASS_NOTHING)[0]
        assert answer == (0 if reaches else abi.SMCCC_NOT_SUPPORTED)


@pytest.fixture(scope="module")
def own_host():
    with puppet.boot(secure=True) as host:
        yield host


@pytest.mark.parametrize("what", TRESPASSES)
def test_a_payload_that_trespasses_is_stopped_and_the_rest_runs_on(own_host, what):
    host = own_host
    host.reset("psci")
    assert host.secure.order(abi.ORDER_TRESPASS, abi.TRESPASS_NOTHING)[0] == 0
    host.send("smc", abi.CALL_PUPPET_SECURE, abi.ORDER_TRESPASS, getattr(abi, f"TRESPASS_{what}"))
    host.qemu.expect(r"^aster: the secure payload is stopped: it trapped with ESR 0x\w+ "
                     r"at 0xe1\w+\n= f{16} 0 0 0 ", puppet.ANSWER_LIMIT)
    for cpu in (0, 1):
        assert host.secure.order(abi.ORDER_TRESPASS, cpu=cpu)[0] == abi.SMCCC_NOT_SUPPORTED
    assert host.realm().read(puppet.PRIVATE) == 0
