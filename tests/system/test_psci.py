"""PSCI and SMCCC as the host sees them, on the release image."""

import os
from pathlib import Path

import pytest

import puppet
from puppet import PAGE, abi
from waiting import until

ON, OFF = abi.PSCI_AFFINITY_ON, abi.PSCI_AFFINITY_OFF
NARROW = ~(1 << 30)  # makes a FID its 32-bit form


def affinity(host, cpu):
    return host.smc(abi.PSCI_AFFINITY_INFO, cpu)[0]


def check_on_and_off(host, cpu, fid=abi.PSCI_CPU_ON, upper=0):
    report, entry = host.page_with(-1), puppet.symbols("puppet-host")["report_entry"]
    assert host.smc(fid, upper | cpu, upper | entry, upper | report)[0] == abi.PSCI_SUCCESS
    until(lambda: affinity(host, cpu) == OFF)
    others, level, sctlr, daif, mpidr = (host.read(report + 8 * i) for i in range(5))
    assert (others, level >> 2, sctlr & 5, daif, mpidr & 0xFFFF) == (0, 2, 0, 0x3C0, cpu)


@pytest.mark.parametrize("cpus", range(1, abi.MAX_CPUS + 1))
def test_on_off_on_again_reset_and_power_off(cpus):
    with puppet.boot(cpus=cpus, memory="1G") as host:
        last = cpus - 1
        assert [affinity(host, cpu) for cpu in range(cpus + 1)] == [
            ON, *[OFF] * last, abi.PSCI_INVALID_PARAMETERS]
        for cpu in range(1, cpus):
            assert host.smc(abi.PSCI_AFFINITY_INFO, cpu, cpu=cpu)[0] == ON
            check_on_and_off(host, cpu)  # the last job left its MMU on
            assert host.smc(abi.RMI_VERSION, abi.RMI_ABI_VERSION, cpu=cpu)[0] == 0

        from_last = f"start {last} smc" if last else "smc"
        host.send(from_last, abi.PSCI_SYSTEM_RESET)
        host.await_boot()
        assert affinity(host, last) == (OFF if last else ON)
        host.send(from_last, abi.PSCI_SYSTEM_OFF)
        assert "panic" not in host.qemu.wait()


def test_the_first_cpu_can_be_turned_off_and_on():
    with puppet.boot() as host:
        report = host.pages()
        host.start(1, "revive", 0, puppet.symbols("puppet-host")["report_entry"], report)
        host.send("smc", abi.PSCI_CPU_OFF)
        assert "revived CPU 80000000\n" in host.qemu.wait()


def test_versions_and_features(release_host):
    def call(*words):
        return release_host.smc(*words)[0]

    assert (call(abi.PSCI_VERSION), call(abi.SMCCC_VERSION)) == (0x10001, 0x10004)
    offered = [fid for fid in (*range(0x8400_0000, 0x8400_0016), *range(0xC400_0000, 0xC400_0016))
               if call(abi.PSCI_FEATURES, fid) == 0]
    assert [fid & 0xFF for fid in offered] == [0, 1, 2, 3, 4, 8, 9, 10, 1, 3, 4]
    assert call(abi.PSCI_FEATURES, abi.SMCCC_VERSION) == 0
    assert call(abi.SMCCC_ARCH_FEATURES, abi.SMCCC_VERSION) == 0
    for unknown in ((0x8400_0005,), (0xC400_0008,), (0,), (abi.SMCCC_ARCH_FEATURES, 0x8000_8000),
                    (0xC400_018E,), (abi.RSI_VERSION,), (abi.CALL_PUPPET_SECURE,)):
        assert call(*unknown) == abi.SMCCC_NOT_SUPPORTED


def test_bad_arguments(release_host):
    host, entry = release_host, abi.PAYLOAD_BASE
    for cpu in (2, 8, 1 << 8, 1 << 32 | 1, -1):
        assert host.smc(abi.PSCI_CPU_ON, cpu, entry)[0] == abi.PSCI_INVALID_PARAMETERS
        assert affinity(host, cpu) == abi.PSCI_INVALID_PARAMETERS
    for address in (0, abi.MONITOR_BASE, abi.BL32_BASE, abi.RMM_BASE, host.do("machine")[0], -PAGE):
        assert host.smc(abi.PSCI_CPU_ON, 1, address)[0] == abi.PSCI_INVALID_ADDRESS
    assert host.smc(abi.PSCI_CPU_ON, 0, entry)[0] == abi.PSCI_ALREADY_ON
    assert host.smc(abi.PSCI_AFFINITY_INFO, 1, 1)[0] == abi.PSCI_INVALID_PARAMETERS
    check_on_and_off(host, 1)


def test_a_32_bit_call_ignores_the_upper_halves(release_host):
    check_on_and_off(release_host, 1, abi.PSCI_CPU_ON & NARROW, upper=0xDEAD << 32)


@pytest.mark.parametrize("cpu", [0, 1])
@pytest.mark.parametrize("state", [0, 1 << 16], ids=["standby", "power down"])
def test_suspend_lasts_until_an_interrupt(release_host, cpu, state):
    """The first CPU may be woken sooner, by a late interrupt from its console."""
    answers = [release_host.do("suspend", abi.PSCI_CPU_SUSPEND, state, 30, cpu=cpu)[:2]
               for _ in range(3)]
    assert [abi.PSCI_SUCCESS, True] in answers and {answer[0] for answer in answers} == {0}


def test_parked_cpus_use_next_to_no_time():
    """CPU 1 spins as the control. Some of the others have been on, and some never."""
    with puppet.boot(cpus=8, memory="1G") as host:
        threads = [cpu["thread-id"] for cpu in host.qemu.qmp("query-cpus-fast")]

        def seconds(cpu):
            stat = Path(f"/proc/{threads[cpu]}/task/{threads[cpu]}/stat").read_text()
            return sum(map(int, stat.rpartition(")")[2].split()[11:13])) / os.sysconf("SC_CLK_TCK")

        for cpu in (2, 3):
            host.realm(cpu=cpu)
        host.do("suspend", abi.PSCI_CPU_SUSPEND, 0, 1, cpu=4)
        flags = host.pages()
        host.start(1, "watch", flags, flags)
        before = [seconds(cpu) for cpu in range(8)]
        until(lambda: seconds(1) - before[1] >= 0.5)
        assert sum(seconds(cpu) - before[cpu] for cpu in range(2, 8)) <= 0.02
