"""Virtio between a sandbox and its host on QEMU, when one of the two is hostile."""

import pytest

from aster_cli import parcel, qemu
from aster_cli.session import Session

HOSTILE = "the device broke the virtio protocol"
NOWHERE = "hubport,hubid=0"  # a network with nothing else on it
SINK = ["-netdev", f"{NOWHERE},id=sink"]  # without a second port, a hub takes no frame
WINDOW, PRIVATE, LOCKED = range(3)


def new_disk(folder):
    disk = folder / "disk"
    disk.write_bytes(bytes(1 << 20))
    return disk


@pytest.fixture(scope="module")
def lying_host(run_qemu, image, build_dir, tmp_path_factory):
    output = run_qemu(image("io-host"), cpus=1, drives=[new_disk(tmp_path_factory.mktemp("lies"))],
                      netdev=NOWHERE, extra=SINK,
                      fw_cfg={"opt/aster/service": build_dir / "services/io-probe.svc"})
    assert "aster-exit: 0" in output, output
    return output.splitlines()


@pytest.mark.parametrize("lie", ["id", "length", "index"])
def test_a_hostile_used_ring_is_an_error(lying_host, lie):
    for use in ("read", "write", "send"):
        assert f"{lie}, {use}: {HOSTILE}" in lying_host
        assert f"after, {use}: ok" in lying_host


def test_a_hostile_used_ring_overwrites_nothing(lying_host):
    assert [line for line in lying_host if "found:" in line] == ["after, found: before"]


@pytest.fixture(scope="module")
def machine(build_dir, tmp_path_factory):
    disk = new_disk(tmp_path_factory.mktemp("queues"))
    with Session(qemu.Machine(cpus=1, drives=[disk])) as session:
        yield session, session.launch(build_dir / "services/io-probe.svc"), disk


@pytest.mark.parametrize("memory, refusal", [
    pytest.param(PRIVATE, "a queue names memory outside the window", id="private"),
    pytest.param(LOCKED, "a queue names a window page that is locked", id="locked")])
def test_a_pointer_to_protected_memory_in_a_queue_is_refused(machine, memory, refusal):
    session, probe, disk = machine
    assert probe.call("writeFrom", memory, memory, 0xA0) is False
    session.qemu.expect(f"^virtio: block device stopped: {refusal}$", 30)
    assert b"\xa0" not in disk.read_bytes()

    assert probe.call("writeFrom", WINDOW, memory, 0xB0) is True
    assert disk.read_bytes()[512 * memory:][:512] == b"\xb0" * 512


def test_a_missing_device_is_an_error(machine):
    with pytest.raises(parcel.CallError, match="no such device"):
        machine[1].call("sendFrame", bytes(64))
