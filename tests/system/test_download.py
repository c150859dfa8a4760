"""Protected download on QEMU: `aster serve` on loopback, the example service, and its disk."""

import hashlib
import os
import re
import subprocess
from contextlib import contextmanager
from dataclasses import replace
from types import SimpleNamespace

import pytest
from waiting import until

from aster_cli import keys, parcel, paths, qemu, service
from aster_cli.process import tied
from aster_cli.session import Session

CONTENT = os.urandom(1 << 20)
DIGEST = hashlib.sha256(CONTENT).digest()
DISK_SIZE = 4 << 20
FIRST_RECORD = 67 * 512
LIMIT = 120
REFUSED = "the peer refused this service's token"
DAMAGED = "the disk is damaged, or holds something other than sealed storage"


def holds_plaintext(file):
    """Any run of 31 bytes of the content has one of these pieces in it."""
    pieces = {CONTENT[at:at + 16] for at in range(0, len(CONTENT), 16)}
    data = file.read_bytes()
    return any(data[at:at + 16] in pieces for at in range(len(data.rstrip(b"\0"))))


@contextmanager
def server(*arguments):
    command = tied([paths.root() / "tools/aster", "serve", *arguments])
    with subprocess.Popen(command, env={**os.environ, "ASTER_NO_BUILD": "1"}, text=True,
                          stdout=subprocess.PIPE) as process:
        try:
            process.stdout.readline()
            yield process, re.fullmatch(r"listening .* (\d+)\n", process.stdout.readline())[1]
        finally:
            process.kill()


def outcome(sandbox, method):
    try:
        return sandbox.call(method, limit=LIMIT)
    except parcel.CallError as error:
        return error.message


def calls(session, file, *methods):
    sandbox = session.launch(file, LIMIT)
    results = {method: outcome(sandbox, method) for method in methods}
    sandbox.destroy()
    return results


def machine(disks, netdev=None, capture=None):
    dump = ["-object", f"filter-dump,id=dump,netdev=net0,file={qemu.escape(capture or '')}"]
    return qemu.Machine(cpus=1, drives=disks, netdev=netdev, extra=dump if capture else [])


@pytest.fixture(scope="module")
def genuine(build_dir):
    return build_dir / "services/download.svc"


@pytest.fixture(scope="module")
def first_run(build_dir, genuine, tmp_path_factory):
    """Two services that the device trusts try first; then the one that the server expects."""
    folder = tmp_path_factory.mktemp("download")
    run = SimpleNamespace(disk=folder / "disk", capture=folder / "capture.pcap")
    run.disk.write_bytes(bytes(DISK_SIZE))
    (folder / "content").write_bytes(CONTENT)

    signer = keys.load_private(build_dir / "keys/signer.pem")
    original = service.read(genuine).service
    changed = original.payload.data.replace(b"the file is incomplete", b"the file is incompletE")
    assert changed != original.payload.data
    run.files = {
        "modified": service.pack(replace(original, payload=replace(original.payload, data=changed)),
                                 signer),
        "debug": service.pack(replace(original, debug=True), signer),
        "genuine": genuine}

    run.results, run.log = {}, {}
    with server(folder / "content", "--service", genuine) as (process, port):
        netdev = f"stream,server=off,addr.type=inet,addr.host=127.0.0.1,addr.port={port}"
        with Session(machine([run.disk], netdev, run.capture)) as session:
            for name, file in run.files.items():
                run.results[name] = calls(session, file, "publicKey", "fetch", "digest")
                run.results[name]["capture size"] = run.capture.stat().st_size
                assert run.results[name]["fetch"] in (len(CONTENT), REFUSED)
                run.log[name] = process.stdout.readline()
            session.power_off()
    return run


def test_the_expected_service_gets_the_file(first_run):
    results = first_run.results["genuine"]
    assert (results["fetch"], results["digest"]) == (len(CONTENT), DIGEST)


def test_the_token_vouches_for_the_sandboxs_own_key(first_run):
    key = first_run.results["genuine"]["publicKey"]
    assert first_run.log["genuine"] == f"sent 1048576 bytes to the sandbox with key {key.hex()}\n"
    assert key != first_run.results["debug"]["publicKey"]


@pytest.mark.parametrize("name", ["modified", "debug"])
def test_another_service_gets_nothing(first_run, name):
    results = first_run.results[name]
    assert (results["fetch"], results["digest"]) == (REFUSED, "there is no such record")
    assert first_run.log[name].startswith("refused: token rejected: the sandbox's manifest is")
    assert results["capture size"] < 16384


def test_neither_the_disk_nor_the_capture_holds_the_plaintext(first_run):
    for file in (first_run.disk, first_run.capture):
        assert len(file.read_bytes().rstrip(b"\0")) > len(CONTENT)
        assert not holds_plaintext(file)


@pytest.fixture(scope="module")
def second_run(first_run, tmp_path_factory):
    """Another boot, with copies of the first one's disk: a whole one, and a truncated one."""
    folder = tmp_path_factory.mktemp("again")
    run = SimpleNamespace(disk=folder / "disk", short=folder / "short", capture=folder / "pcap",
                          sealed=first_run.disk.read_bytes())
    run.disk.write_bytes(run.sealed)
    run.short.write_bytes(run.sealed[:DISK_SIZE // 2])
    on_hub = machine([run.disk, run.short], "hubport,hubid=0", run.capture)
    sink = ["-netdev", "hubport,hubid=0,id=sink"]  # without a second port, a hub takes no frame
    with Session(replace(on_hub, extra=[*on_hub.extra, *sink])) as run.session:
        yield run


def overwrite(disk, data):
    with disk.open("r+b") as file:
        file.write(data)


@pytest.fixture
def again(second_run):
    overwrite(second_run.disk, second_run.sealed)
    return second_run


def test_the_key_and_the_file_survive_a_reboot_and_an_upgrade(first_run, again, genuine, build_dir):
    assert calls(again.session, genuine, "publicKey", "digest") == {
        "publicKey": first_run.results["genuine"]["publicKey"], "digest": DIGEST}
    newer = service.pack(replace(service.read(genuine).service, version=2),
                         keys.load_private(build_dir / "keys/signer.pem"))
    assert calls(again.session, newer, "digest") == {"digest": DIGEST}


def test_a_debug_sandbox_cannot_read_the_disk(first_run, again):
    assert calls(again.session, first_run.files["debug"], "digest") == {
        "digest": "the disk was sealed by another service or on another device"}


def flip(data, at):
    return data[:at] + bytes([data[at] ^ 1]) + data[at + 1:]


def swap(data, at):
    return data[:at] + data[at + 512:at + 1024] + data[at:at + 512] + data[at + 1024:]


@pytest.mark.parametrize("damage, at", [(flip, 100), (flip, FIRST_RECORD + 500000),
                                        (swap, 0), (swap, FIRST_RECORD)])
def test_a_damaged_block_is_an_error_and_stays_as_it_is(again, genuine, damage, at):
    overwrite(again.disk, damage(again.sealed, at))
    assert calls(again.session, genuine, "digest") == {"digest": DAMAGED}
    assert again.disk.read_bytes() == damage(again.sealed, at)


def test_a_truncated_disk_is_an_error_and_stays_as_it_is(again, genuine):
    holder = again.session.launch(genuine, LIMIT)  # takes the first disk
    assert calls(again.session, genuine, "digest") == {
        "digest": "the disk is truncated: it is too short for the store"}
    holder.destroy()
    assert again.short.read_bytes() == again.sealed[:DISK_SIZE // 2]


def test_the_search_finds_plaintext_that_a_careless_service_lets_out(again, build_dir):
    probe = again.session.launch(build_dir / "services/io-probe.svc", LIMIT)
    probe.call("writeSector", 9, CONTENT[1001:1513])
    probe.call("sendFrame", CONTENT[1001:1513])
    until(lambda: holds_plaintext(again.capture))  # the call does not wait for the frame to leave
    probe.destroy()
    assert holds_plaintext(again.disk)


@pytest.mark.parametrize("arguments, cause", [
    (["missing", "--service", "{service}"], "missing"),
    (["{file}", "--service", "{file}"], "not a service file"),
    (["{file}", "--service", "{service}", "--key", "{file}"], "X25519"),
    (["{file}", "--service", "{service}", "--port", "70000"], "from 0 to 65535")])
def test_the_server_names_a_wrong_argument(aster, genuine, tmp_path, arguments, cause):
    (tmp_path / "file").write_text("text")
    words = [word.format(service=genuine, file=tmp_path / "file") for word in arguments]
    result = aster("serve", *words, status=None, cwd=tmp_path)
    assert result.returncode != 0 and cause in result.stderr.splitlines()[-1]
