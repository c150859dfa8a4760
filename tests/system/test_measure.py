"""The RMM's measurements against known values, both ways to hash, and the cost of signing."""

import hashlib
import re
from dataclasses import dataclass

import pytest

from aster_cli import attestation, qemu, rim

# Computed from the specification's rules, for the five steps of build_example in measure/host.c.
KNOWN_RIMS = {
    ("sha-256", 0): "045cb3602843a6845cb710fbbfbb92f0c7d611afe0106ac2953e46950a70c42b",
    ("sha-256", 1): "7ca45e3aec88361274bb4a7157ac88c9f2325e4b125241674ec2f53f4f2c039e",
    ("sha-256", 2): "8152c95699355e9165152e4b4d8ef01b5fbe58ef96114fb9b70e2285b5f40dbd",
    ("sha-256", 3): "ee55b278a5cd862c0a478b08b877313c44694150ec8f8f98eb6201731069d099",
    ("sha-256", 4): "a6377fd9b4ed71f359df9bbd94878fbea1ea30851e766c368eb0bc76f5f08b28",
    ("sha-512", 4): "42bc2c49b47dc56eaa1c0e202c009f086b8f6c79902ed9266a8fc8545be27664"
                    "04dde962838a84bb5535dcc5b7211e92ed52167c0734a2672c80daff3eeb6426",
}
COUNTING = bytes(i % 251 for i in range(8192))
KNOWN_REMS = {
    "sha-256": bytes.fromhex("bb2275c49f28ad52cae6d55e34a974a58c7a3ba26f976e8ecbbe7a536918dc73"),
    "sha-512": hashlib.sha512(bytes(64) + COUNTING[:32]).digest(),
}
GUEST_BASE = 0x80000000
GUEST_RAM_SIZE = 0x400000
LONGEST_WAIT = 1_300_000  # instructions


@dataclass
class Run:
    console: str
    descriptors: dict[tuple[str, int], bytes]  # the RD after each step of the example

    def measurements(self, algorithm: str) -> list[bytes]:
        found = re.findall(r"^measurement \d (\w+)", self.console, re.M)
        assert len(found) == 10
        return [bytes.fromhex(value) for value in found[5 * rim.HASHES.index(algorithm):][:5]]


@pytest.fixture(scope="module")
def run(image, tmp_path_factory) -> Run:
    dump = tmp_path_factory.mktemp("measure") / "rd"
    descriptors = {}
    with qemu.Qemu(qemu.Machine(kernel=image("measure-host"), cpus=1, icount=True), 180) as machine:
        for _ in range(10):
            number, step, rd = machine.expect(r"^hash (\d) step (\d) rd (\w+)\n").groups()
            machine.qmp("pmemsave", {"val": int(rd, 16), "size": 4096, "filename": str(dump)})
            descriptors[rim.HASHES[int(number)], int(step)] = dump.read_bytes()
            machine.send("n")
        machine.expect("^aster-exit: 0$")
        return Run(machine.wait(), descriptors)


@pytest.mark.parametrize("algorithm, step", KNOWN_RIMS)
def test_the_rim_has_its_known_value(run, algorithm, step):
    value = bytes.fromhex(KNOWN_RIMS[algorithm, step])
    assert [key for key, rd in run.descriptors.items() if value in rd] == [(algorithm, step)]


@pytest.mark.parametrize("algorithm", rim.HASHES)
def test_a_realm_reads_the_rim_that_the_tools_compute(run, image, algorithm):
    expected = rim.Rim(rim.RealmParameters(s2sz=33, num_bps=1, num_wps=1, hash=algorithm))
    expected.ripas(GUEST_BASE, GUEST_BASE + GUEST_RAM_SIZE)
    expected.data(GUEST_BASE, image("measure-guest").read_bytes())
    expected.rec(GUEST_BASE)
    assert run.measurements(algorithm)[0] == expected.value.ljust(64, b"\0")


@pytest.mark.parametrize("algorithm", rim.HASHES)
def test_an_extended_rem_has_its_known_value(run, algorithm):
    first, *others = run.measurements(algorithm)[1:]
    assert first == KNOWN_REMS[algorithm].ljust(64, b"\0")
    assert others == [bytes(64)] * 3


@pytest.mark.parametrize("algorithm", ["sha256", "sha384", "sha512"])
def test_the_instructions_and_the_portable_code_agree(run, algorithm):
    ticks = {}
    for path in ("portable", "armv8"):
        lines = re.findall(rf"^{path} {algorithm} offset (\d+) length (\d+) ticks (\d+) (\w+)",
                           run.console, re.M)
        assert len(lines) == 13
        for offset, length, _, digest in lines:
            data = COUNTING[int(offset):][:int(length)]
            assert digest == hashlib.new(algorithm, data).hexdigest(), (path, length)
        ticks[path] = int(lines[-1][2])
    assert 2 * ticks["armv8"] < ticks["portable"], "both runs took the same path"


def test_signing_lets_the_hosts_interrupts_in(run):
    found = re.search(r"^signing: (\d+) ticks, (\d+) interrupts, longest wait (\d+)", run.console,
                      re.M)
    assert found, run.console
    print(found[0])
    total, interrupts, longest = map(int, found.groups())
    assert interrupts >= 10
    assert 0 < longest < min(total // 4, LONGEST_WAIT)


def test_a_token_that_was_interrupted_is_valid(run, build_dir):
    token = bytes.fromhex(re.findall(r"^token (\w+)", run.console, re.M)[0])
    key = attestation.load_platform_key(build_dir / "keys/platform.pub.pem")
    claims = attestation.verify(token, attestation.Expected(key, challenge=COUNTING[:64]))
    assert claims.realm.challenge == COUNTING[:64]
