"""Drives the programs in puppet/: a host, realms, a secure payload and an RMM that do as told.

Every access here is one that QEMU really makes, in that world, and every syndrome is the CPU's.
"""

import functools
import re
import struct
from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace
from typing import NamedTuple

from waiting import until

from aster_cli import keys, paths, qemu, service

TIME_LIMIT = 600
ANSWER_LIMIT = 120
PAGE = 4096
BLOCK = 2 << 20
GIB = 1 << 30
SECRET = 0x5EC2E7_5EC2E7_01
OTHER = 0x07E2_07E2_07E2

SHARED = 1 << 32  # the bit that makes an IPA unprotected
PRIVATE = 0x8030_0000  # spare RAM in the realm's program
WINDOW = SHARED | 0x8000_0000
WINDOW_PAGES = 8

# Offsets in a REC's run page.
ENTER_FLAGS, ENTER_LRS = 0, 0x308
EXIT = 0x800
EXIT_HPFAR = EXIT + 0x110


def _constants() -> SimpleNamespace:
    """The plain numbers and the enumerators of the C headers."""
    headers = [*(paths.root() / "include").glob("*/*.h"), paths.root() / "lib/host/realm.h",
               paths.root() / "lib/bare/probe.h", paths.root() / "platform/qemu/memory_map.h",
               *(Path(__file__).parent / "puppet").glob("*.h")]
    text = re.sub(r"/\*.*?\*/", "", "".join(file.read_text() for file in headers), flags=re.S)
    numbers = re.findall(r"^#define (\w+) +(?:UINT64_C\(|\(\(uint64_t\)\()?(-?\d\w*?)U?\)* *$",
                         text, re.M)
    found = {name: int(number, 0) % 2**64 for name, number in numbers}
    for body in re.findall(r"enum \w+ \{(.*?)\}", text, re.S):
        value = -1
        for name, given in re.findall(r"(\w+)(?: = (\d+))?[^,]*", body):
            found[name] = value = int(given) if given else value + 1
    return SimpleNamespace(**found, SMCCC_NOT_SUPPORTED=2**64 - 1)


abi = _constants()


def image(name: str, suffix: str = ".bin") -> Path:
    return paths.build_dir() / "images" / (name + suffix)


class Section(NamedTuple):
    kind: int
    flags: int
    link: int
    content: bytes


def sections(name: str) -> list[Section]:
    elf = image(name, ".elf").read_bytes()
    table, count = struct.unpack_from("<40xQ12xH", elf)
    headers = [struct.unpack_from("<4xIQ8xQQI", elf, table + 64 * i) for i in range(count)]
    return [Section(kind, flags, link, elf[start:start + size])
            for kind, flags, start, size, link in headers]


@functools.cache
def symbols(name: str) -> dict[str, int]:
    found = sections(name)
    table = next(section for section in found if section.kind == 2)
    names = found[table.link].content
    return {names[at:names.index(0, at)].decode(): value
            for at, value in struct.iter_unpack("<I4xQ8x", table.content)}


def patched(folder: Path, firmware: str, part: str, symbol: str, data: bytes) -> Path:
    """A copy of build/`firmware` with `data` at a symbol of its monitor or RMM."""
    content = bytearray((paths.build_dir() / firmware).read_bytes())
    start = 0 if part.startswith("monitor") else struct.unpack_from("<16xQ", content)[0] + PAGE
    at = start + symbols(part)[symbol] - symbols(part)["image_start"]
    content[at:at + len(data)] = data
    (folder / firmware).write_bytes(content)
    return folder / firmware


class Outcome(NamedTuple):
    esr: int
    value: int

    @property
    def fault(self) -> str | None:
        if self.esr == 0:
            return None
        assert self.esr >> 26 in (0x21, 0x25), f"not an abort at the same level: {self.esr:#x}"
        kinds = {0x28: "GPF", 0x10: "abort", 0x0D: "denied", 0x0E: "denied", 0x0F: "denied"}
        return kinds.get(self.esr & 0x3F, hex(self.esr))


class Actor:
    """Whoever makes accesses."""

    def access(self, kind: int, address: int, value: int = 0) -> Outcome:
        raise NotImplementedError

    def read(self, address: int) -> int | str:
        """The word, or the name of the fault."""
        outcome = self.access(abi.DEBUG_READ, address)
        return outcome.fault or outcome.value

    def write(self, address: int, value: int) -> str | None:
        """The name of the fault, if there is one."""
        return self.access(abi.DEBUG_WRITE, address, value).fault

    def execute(self, address: int) -> int | str:
        outcome = self.access(abi.DEBUG_EXECUTE, address)
        return outcome.fault or outcome.value

    def store(self, address: int, *values: int) -> None:
        for index, value in enumerate(values):
            assert self.write(address + 8 * index, value) is None


class World(Actor):
    """The puppet secure payload or the puppet RMM. `space` is 0 or DEBUG_NON_SECURE."""

    def __init__(self, host: "Host", fid: int, space: int = 0) -> None:
        self.host, self.fid, self.space = host, fid, space

    def order(self, *words: int, cpu: int = 0) -> list[int]:
        return self.host.smc(self.fid, *words, cpu=cpu)

    def access(self, kind, address, value=0):
        return Outcome(*self.order(abi.ORDER_ACCESS, kind | self.space, address, value)[:2])

    def smc(self, *words: int) -> int:
        return self.order(abi.ORDER_SMC, *words)[0]


class RealmEl2(Actor):
    """The debug image's RMM."""

    def __init__(self, host: "Host", space: int = 0) -> None:
        self.host, self.space = host, space

    def access(self, kind, address, value=0):
        return Outcome(*self.host.smc(abi.RMI_DEBUG_PROBE, kind | self.space, address, value)[:2])


class Realm(Actor):
    def __init__(self, host: "Host", kind: str, slot: int, cpu: int) -> None:
        self.host, self.slot, self.cpu = host, slot, cpu
        self.rd, self.rec, self.run, self.root, self.aux, self.window = host.do(
            kind, slot, cpu=cpu)[:6]

    def resume(self, *words: int) -> list[int]:
        """Why the realm stopped, and then its results or the RMM's refusal."""
        return self.host.do("order", self.slot, *words, cpu=self.cpu)

    def order(self, *words: int) -> list[int]:
        stop, *results = self.resume(*words)
        assert stop == abi.REALM_HOST_CALL, "the host saw an exit"
        return results

    def access(self, kind, address, value=0):
        return Outcome(*self.order(abi.ORDER_ACCESS, kind, address, value)[:2])

    def exits_at(self, kind: int, ipa: int, value: int = 0) -> bool:
        """Does the access reach the host? If so the host refuses it, and the realm goes on."""
        stop = self.resume(abi.ORDER_ACCESS, kind, ipa, value)[0]
        if stop == abi.REALM_HOST_CALL:
            return False
        assert self.host.read(self.run + EXIT_HPFAR) == ipa >> 12 << 4
        assert Outcome(*self.order()[:2]).fault == "abort"
        return True

    def rsi(self, *words: int) -> int:
        return self.order(abi.ORDER_SMC, *words)[0]

    def lock(self, *ipas: int, locked: int = 1) -> int:
        self.store(PRIVATE + 16 * PAGE, *ipas)
        return self.rsi(abi.RSI_EX_ACCESS, PRIVATE + 16 * PAGE, len(ipas), locked)

    def rmi(self, fid: int, *words: int) -> int:
        return self.host.smc(fid, self.rd, *words)[0]

    def add_tables(self, ipa: int, level: int = 3) -> None:
        assert self.host.do("tables", self.slot, ipa, level)[0] == 0

    def map(self, ipa: int, pa: int, level: int = 3) -> int:
        self.add_tables(ipa, level)
        return self.rmi(abi.RMI_RTT_MAP_UNPROTECTED, ipa, level, pa | abi.RMI_DESC_RAM)

    def unmap(self, ipa: int, level: int = 3) -> int:
        return self.rmi(abi.RMI_RTT_UNMAP_UNPROTECTED, ipa, level)

    def behind(self, ipa: int, level: int = 3) -> int:
        """The granule that an RTT entry names, or 0."""
        return self.host.smc(abi.RMI_RTT_READ_ENTRY, self.rd, ipa, level)[3] & ~(PAGE - 1)

    def destroy(self) -> None:
        self.host.do("destroy", self.slot)
        del self.host.realms[self.slot]


class Host(Actor):
    def __init__(self, machine: qemu.Qemu) -> None:
        self.qemu = machine
        self.answer_limit: float | None = ANSWER_LIMIT
        self.secure = World(self, abi.CALL_PUPPET_SECURE)
        self.secure_as_host = World(self, abi.CALL_PUPPET_SECURE, abi.DEBUG_NON_SECURE)
        self.rmm = RealmEl2(self)
        self.rmm_as_host = RealmEl2(self, abi.DEBUG_NON_SECURE)
        self.await_boot()

    def await_boot(self) -> None:
        self.realms: dict[int, Realm] = {}
        self.qemu.expect(r"puppet: ready\n", ANSWER_LIMIT)

    def send(self, command: str, *words: int) -> None:
        self.qemu.send_line(" ".join([command, *(f"{word % 2**64:x}" for word in words)]))

    def do(self, command: str, *words: int, cpu: int = 0) -> list[int]:
        if cpu != 0:
            self.start(cpu, command, *words)
            return self.do("join", cpu)
        self.send(command, *words)
        return self.answer()

    def answer(self) -> list[int]:
        answer = self.qemu.expect(r"^= (.*)\n|^.*(?:panic|exception).*\n", self.answer_limit)
        assert answer[1] is not None, answer[0]
        return [int(word, 16) for word in answer[1].split()]

    def start(self, cpu: int, command: str, *words: int) -> None:
        assert self.do(f"start {cpu:x} {command}", *words) == [abi.PSCI_SUCCESS]

    def smc(self, *words: int, cpu: int = 0) -> list[int]:
        return self.do("smc", *words, cpu=cpu)

    def access(self, kind, address, value=0):
        return Outcome(*self.do("access", kind, address, value)[:2])

    def pages(self, count: int = 1, alignment: int = PAGE) -> int:
        base = self.do("pages", count, alignment)[0]
        assert base != 0
        return base

    def page_with(self, *values: int) -> int:
        page = self.pages()
        self.store(page, *values)
        return page

    def count(self, base: int, size: int, word: int) -> int:
        return self.do("count", base, size, word)[0]

    def is_wiped(self, page: int) -> bool:
        return self.count(page, PAGE, 0) == PAGE // 8

    def delegate(self, page: int) -> int:
        return self.smc(abi.RMI_GRANULE_DELEGATE, page)[0]

    def undelegate(self, page: int) -> int:
        return self.smc(abi.RMI_GRANULE_UNDELEGATE, page)[0]

    def delegated_page(self) -> int:
        page = self.pages()
        assert self.delegate(page) == 0
        return page

    def realm(self, kind: str = "realm", cpu: int = 0) -> Realm:
        slot = min(set(range(len(self.realms) + 1)) - set(self.realms))
        self.realms[slot] = Realm(self, kind, slot, cpu)
        return self.realms[slot]

    def sandbox(self, cpu: int = 0) -> Realm:
        return self.realm("sandbox", cpu)

    def destroy_realms(self) -> None:
        for realm in list(self.realms.values()):
            realm.destroy()

    def audit(self) -> None:
        broken, address = self.smc(abi.RMI_DEBUG_AUDIT)[:2]
        assert broken == 0, f"invariant {broken:#x} is broken at {address:#x}"

    def reset(self, how: str) -> None:
        if how == "psci":
            self.send("smc", abi.PSCI_SYSTEM_RESET)
        else:
            self.qemu.reset()
        self.await_boot()


def state(host: Host, rmm: Actor, page: int) -> str:
    """A granule's state, from who can really read it."""
    readers = tuple(actor.read(page) != "GPF" for actor in (host, rmm))
    return {(True, False): "normal", (True, True): "shared", (False, True): "hidden",
            (False, False): "closed"}[readers]


@functools.cache
def _service_file() -> bytes:
    payload = service.Part(image("puppet-guest").read_bytes(), service.RAM_BASE)
    return service.pack(
        service.Service("puppet", 5, payload, memory=4 << 20, window=WINDOW_PAGES * PAGE),
        keys.load_private(paths.build_dir() / "keys/signer.pem"))


@contextmanager
def boot(secure: bool = False, time_limit: float = TIME_LIMIT, **fields):
    """A machine with the puppet host on it. `fields` are those of qemu.Machine."""
    files = {"opt/aster/service": _service_file()}
    if secure:
        files["opt/aster/bl32"] = image("puppet-secure")
    machine = qemu.Machine(**{"kernel": image("puppet-host"), "fw_cfg": files, **fields})
    with qemu.Qemu(machine, time_limit) as running:
        yield Host(running)


class Marks(NamedTuple):
    """One register around one call into another world, which marks it too."""

    host_before: int
    host_after: int
    found: int
    left: int


def register_names(level: int) -> list[str]:
    text = (Path(__file__).parent / "puppet/registers.h").read_text()
    lists = re.findall(rf"#define SHARED_AT_EL{level}(?:.*\\\n)*.*", text)
    return re.findall(r"X\((\w+),", "".join(lists)) + ["sp_el1"] * (level == 1)


def mark_registers(world: World, level: int, ours: int, fid: int,
                   sctlr_el1: int = 0) -> dict[str, Marks]:
    """The host marks its registers with `ours` and calls the world, which marks the opposite."""
    seen, sp, changed = world.host.do("mark", fid, ours, ~ours, level, sctlr_el1)[:3]
    assert (seen, changed) == (0, 0), "general registers crossed between the worlds"
    own = symbols("puppet-secure" if fid == abi.CALL_PUPPET_SECURE else "puppet-rmm")
    assert own["image_stacks_start"] < sp <= own["image_stacks_end"]
    return {name: Marks(*world.host.do("recall", i)[:2], *world.order(abi.ORDER_RECALL, i)[:2])
            for i, name in enumerate(register_names(level))}


def check_reset_wipes(host: Host, how: str) -> None:
    """A reset wipes each kind of hidden granule, and leaves the host's own as they were."""
    sandbox = host.sandbox()
    assert sandbox.lock(WINDOW + PAGE) == 0
    for ipa in (PRIVATE, WINDOW, WINDOW + PAGE):
        sandbox.store(ipa + PAGE - 8, SECRET)
    hidden = {"private": sandbox.behind(PRIVATE), "exclusive": sandbox.window + PAGE,
              "RD": sandbox.rd, "REC": sandbox.rec}
    delegated = {"delegated": host.pages(), "the last": host.do("machine")[0] - PAGE,
                 "behind the device tree": abi.DTB_BASE + abi.DTB_SIZE - PAGE}
    kept = {"shared": sandbox.window, "normal": host.pages(), "undelegated": host.delegated_page()}
    assert host.undelegate(kept["undelegated"]) == 0
    for page in (*delegated.values(), kept["normal"], kept["undelegated"]):
        host.store(page + PAGE - 8, SECRET)
    for page in delegated.values():
        assert host.delegate(page) == 0
    hidden |= delegated
    assert {host.read(page) for page in hidden.values()} == {"GPF"}
    host.start(1, "order", sandbox.slot, abi.ORDER_CHECK_THEN_USE, WINDOW, WINDOW + 8)
    until(lambda: host.read(sandbox.window + 8) == 1)  # so it runs as the reset comes

    host.reset(how)
    assert [name for name, page in hidden.items() if not host.is_wiped(page)] == []
    assert [name for name, page in kept.items() if host.read(page + PAGE - 8) != SECRET] == []
    assert host.do("sweep", sandbox.window, 2 * PAGE)[0] == 2


def snapshot(host: Host, folder: Path, base: int, size: int, command: str = "pmemsave") -> bytes:
    """Memory as QEMU has it. "pmemsave" reads DRAM; "memsave" reads as the first CPU would."""
    file = folder / "snapshot"
    host.qemu.qmp(command, {"val": base, "size": size, "filename": str(file)})
    return file.read_bytes()


def device_tree(host: Host, folder: Path) -> dict[str, dict[str, bytes]]:
    """The properties of each node, by its path."""
    tree = snapshot(host, folder, host.do("machine")[4], abi.DTB_SIZE)
    at, strings = struct.unpack_from(">8xII", tree)
    nodes, path = {}, []
    while (token := tree[at + 3]) != 9:
        at += 4
        if token == 1:
            path.append(tree[at:tree.index(0, at)].decode())
            nodes["/".join(path)] = {}
            at += len(path[-1]) + 1
        elif token == 2:
            path.pop()
        elif token == 3:
            size, name = struct.unpack_from(">II", tree, at)
            name = tree[strings + name:tree.index(0, strings + name)].decode()
            nodes["/".join(path)][name] = tree[at + 8:at + 8 + size]
            at += 8 + size
        at += -at % 4
    return nodes


def check_device_tree(host: Host, folder: Path) -> None:
    """It offers PSCI, and reserves exactly the RAM that the host cannot touch."""
    nodes = device_tree(host, folder)
    assert nodes["/psci"]["method"] == b"smc\0"
    methods = [node["enable-method"] for path, node in nodes.items() if "/cpu@" in path]
    assert methods == [b"psci\0"] * host.do("machine")[1]
    (reserved,) = (node for path, node in nodes.items() if path.startswith("/reserved-memory/"))
    base, size = struct.unpack(">QQ", reserved["reg"])
    assert "no-map" in reserved and f"/reserved-memory/rmm@{base:x}" in nodes
    assert [host.read(pa) == "GPF" for pa in (base - 8, base, base + size - 8, base + size)] == [
        False, True, True, False]
