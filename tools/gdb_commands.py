"""gdb commands for Aster on QEMU. They read the live tables, from whichever world is stopped.
`aster gdb` loads this file. Layouts and names come from the images' debugging information."""

import re
import struct
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import gdb

GRANULE = 4096
MEMORY_MAP_FILE = Path(__file__).parents[1] / "platform/qemu/memory_map.h"
MEMORY_MAP = dict(re.findall(r"#define (\w+) (\w+)", MEMORY_MAP_FILE.read_text()))
RAM_BASE = int(MEMORY_MAP["RAM_BASE"], 0)
GRANULE_TABLE_BASE = int(MEMORY_MAP["GRANULE_TABLE_BASE"], 0)
ADDRESS = 0xFFFF_FFFF_F000
PSTATE_REGISTER = 33
PSTATE_EL3 = 0x3CD
READ_SIZE = 2048  # the most that QEMU's stub gives at once
RIPAS = ("EMPTY", "RAM", "DESTROYED", "DEV")
UNASSIGNED, ASSIGNED, SHARED, TABLE = range(4)


def ask(packet: str) -> str:
    """Speaks to QEMU's stub directly, so that gdb's own caches see none of it."""
    connection: Any = gdb.selected_inferior().connection
    if connection is None:
        raise gdb.GdbError("the machine is not running")
    reply: str = connection.send_packet(packet).decode()
    if reply.startswith("E") and len(reply) == 3:
        raise gdb.GdbError(f"QEMU refused {packet}: is that address in RAM?")
    return reply


def read(address: int, size: int) -> bytes:
    return b"".join(bytes.fromhex(ask(f"m{at:x},{min(READ_SIZE, address + size - at):x}"))
                    for at in range(address, address + size, READ_SIZE))


def read_word(address: int, size: int = 8) -> int:
    return int.from_bytes(read(address, size), "little")


@contextmanager
def dram() -> Iterator[None]:
    """Reads are of physical addresses, with no protection check."""
    ask("Qqemu.PhyMemMode:1")
    try:
        yield
    finally:
        ask("Qqemu.PhyMemMode:0")


@contextmanager
def secure_ram() -> Iterator[None]:
    """QEMU shows secure RAM only through a CPU's own eyes, so the CPU is put at EL3 meanwhile."""
    pstate = ask(f"p{PSTATE_REGISTER:x}")
    ask(f"P{PSTATE_REGISTER:x}={PSTATE_EL3.to_bytes(len(pstate) // 2, 'little').hex()}")
    try:
        yield
    finally:
        ask(f"P{PSTATE_REGISTER:x}={pstate}")


def image(name: str) -> Any:
    for objfile in gdb.objfiles():
        if Path(objfile.filename or "").name in (f"{name}.elf", f"{name}-debug.elf"):
            return objfile
    raise gdb.GdbError(f"the symbols of {name}.elf are not loaded")


def tagged_type(image_name: str, tag: str) -> Any:
    return image(image_name).lookup_static_symbol(tag, gdb.SYMBOL_STRUCT_DOMAIN).type


def enumerator(image_name: str, tag: str, value: int) -> str:
    """The name of a value, without its prefix."""
    names = {field.enumval: field.name for field in tagged_type(image_name, tag).fields()}
    return str(names[value].partition("_")[2]) if value in names else f"invalid ({value:#x})"


def monitor_variable(name: str) -> Any:
    symbol = image("monitor").lookup_global_symbol(name)
    address, size = int(symbol.value().address), symbol.type.sizeof
    with secure_ram():
        return gdb.Value(read(address, size), symbol.type)


def booted_machine() -> Any:
    machine = monitor_variable("machine")
    if int(machine["gpt"]["top"]) == 0:
        raise gdb.GdbError("the monitor has not made the GPTs yet; continue to a breakpoint first")
    return machine


def gpi(level0: int, pa: int) -> int:
    """Walks one GPT as the hardware does."""
    with secure_ram():
        entry = read_word(level0 + 8 * (pa >> 30))
        if entry & 0xF == 1:
            return entry >> 4 & 0xF
        index = pa % (1 << 30) // GRANULE
        return read_word((entry & ADDRESS) + index // 16 * 8) >> index % 16 * 4 & 0xF


def rmm_state(word: int) -> str:
    return enumerator("rmm", "granule_state", word >> 1 & 0xF)


def show_world() -> None:
    """aster-world: the current CPU's world, exception level and GPT."""
    frame = gdb.newest_frame()
    level = int(frame.read_register("cpsr")) >> 2 & 3
    scr = int(frame.read_register("SCR_EL3"))
    below = "realm" if scr >> 62 & 1 else "normal" if scr & 1 else "secure"
    tables = booted_machine()["gpt"]["level0"]
    base = int(frame.read_register("GPTBR_EL3")) * GRANULE
    view = {int(tables[0]): "GPT_n", int(tables[1]): "GPT_rs"}.get(base, "no GPT")
    print(f"{'root' if level == 3 else below} world, EL{level}, under {view}")


def show_granule(pa: int, count: int = 1) -> None:
    """aster-granule PA [COUNT]: each granule's entry in both GPTs, and the RMM's state for it."""
    machine, rows = booted_machine(), monitor_variable("gpt_gpis")
    states = {(int(rows[state][0]), int(rows[state][1])): state
              for state in range(rows.type.range()[1] + 1)}
    if pa + count * GRANULE > 1 << 40:
        raise gdb.GdbError("the GPTs cover only the first 40 bits of addresses")
    for base in (pa - pa % GRANULE + index * GRANULE for index in range(count)):
        n, rs = (gpi(int(machine["gpt"]["level0"][view]), base) for view in (0, 1))
        state = enumerator("monitor", "gpt_state", states.get((n, rs), len(states))).lower()
        line = (f"{base:#x}: {state}; GPT_n {enumerator('monitor', 'gpi', n)}, "
                f"GPT_rs {enumerator('monitor', 'gpi', rs)}")
        if RAM_BASE <= base < int(machine["ram_top"]):
            with dram():
                word = read_word(GRANULE_TABLE_BASE + (base - RAM_BASE) // GRANULE * 4, 4)
            line += f"; RMM {rmm_state(word)}" + (f", shares {word >> 5}" if word >> 5 else "")
            line += ", locked" if word & 1 else ""
        print(line)


def realm_descriptors() -> list[int]:
    granules = (int(booted_machine()["ram_top"]) - RAM_BASE) // GRANULE
    state = tagged_type("rmm", "granule_state")["GRANULE_RD"].enumval
    with dram():
        table = struct.iter_unpack("<I", read(GRANULE_TABLE_BASE, 4 * granules))
    return [RAM_BASE + index * GRANULE for index, (word,) in enumerate(table)
            if word >> 1 & 0xF == state]


def realm_at(rd: int) -> Any:
    kind = tagged_type("rmm", "realm")
    with dram():
        realm = gdb.Value(read(rd, kind.sizeof), kind)
    if int(realm["rd"]) != rd:
        raise gdb.GdbError(f"{rd:#x} is not an RD; aster-realms lists them")
    return realm


def show_realms() -> None:
    """aster-realms: every realm. $rd becomes the address of the last one's RD."""
    found = realm_descriptors()
    for rd in found:
        realm = realm_at(rd)
        sandbox = realm["sandbox"]
        name = bytes(int(sandbox["identity"]["name"][i]) for i in range(32)).rstrip(b"\0")
        kind = (f"sandbox {name.decode(errors='replace')!r}" if name else
                "unsealed sandbox" if int(sandbox["window_size"]) else "standard realm")
        print(f"RD {rd:#x}: {kind}, {enumerator('rmm', 'realm_state', int(realm['state']))}, "
              f"VMID {int(realm['vmid'])}, {int(realm['ipa_width'])}-bit IPAs, "
              f"RECs {int(realm['rec_count'])}")
        gdb.set_convenience_variable("rd", rd)
    if not found:
        print("no realm")


def entry_span(level: int) -> int:
    return GRANULE << 9 * (3 - level)


def kind_of(entry: int) -> int:
    return entry >> 56 & 3


def meaning(entry: int) -> str:
    ripas = RIPAS[1 if entry & 1 else entry >> 2 & 3]
    access = ("no access", "read-only", "write-only", "read-write")[entry >> 6 & 3]
    shared = f"shared, {access}, {'XN' if entry >> 54 & 1 else 'EXECUTABLE'}"
    return (f"unassigned, {ripas}", f"assigned, {ripas}", shared, "table")[kind_of(entry)]


def leaves(table: int, count: int, level: int, base: int) -> Iterator[tuple[int, int, int]]:
    """The IPA, size and entry of all that is not unassigned and EMPTY."""
    with dram():
        entries = struct.unpack(f"<{count}Q", read(table, 8 * count))
    for index, entry in enumerate(entries):
        ipa = base + index * entry_span(level)
        if kind_of(entry) == TABLE and level < 3:
            yield from leaves(entry & ADDRESS, 512, level + 1, ipa)
        elif entry:
            yield ipa, entry_span(level), entry


def show_ranges(root: int, count: int, level: int) -> None:
    """Neighbours that are alike, and contiguous in both address spaces, take one line."""
    ranges: list[tuple[int, int, int]] = []
    for ipa, size, entry in leaves(root, count, level, 0):
        if ranges:
            base, length, first = ranges[-1]
            follows = kind_of(entry) == UNASSIGNED or entry & ADDRESS == (first & ADDRESS) + length
            if follows and ipa == base + length and meaning(entry) == meaning(first):
                ranges[-1] = base, length + size, first
                continue
        ranges.append((ipa, size, entry))
    for ipa, size, entry in ranges:
        output = "" if kind_of(entry) == UNASSIGNED else f" -> {entry & ADDRESS:#x}"
        print(f"{ipa:#x}..{ipa + size:#x}{output}: {meaning(entry)}")


def show_stage2(rd: int, ipa: int | None = None) -> None:
    """aster-stage2 RD [IPA]: all of a realm's stage 2, or the walk for one IPA."""
    realm = realm_at(rd)
    table, level = int(realm["root"]), int(realm["start_level"])
    top = 1 << int(realm["ipa_width"])
    if ipa is None:
        return show_ranges(table, top // entry_span(level), level)
    if ipa >= top:
        raise gdb.GdbError(f"this realm's IPAs end at {top:#x}")
    while True:
        index, ipa = divmod(ipa, entry_span(level))
        with dram():
            entry = read_word(table + 8 * index)
        print(f"level {level}: {table:#x}[{index}] = {entry:#018x}: {meaning(entry)}")
        if kind_of(entry) != TABLE or level == 3:
            break
        table, level = entry & ADDRESS, level + 1
    if kind_of(entry) != UNASSIGNED:
        show_granule((entry & ADDRESS) + ipa)


class Command(gdb.Command):  # type: ignore[misc]
    """A command whose arguments are numbers, each given as one gdb expression."""

    def __init__(self, name: str, action: Callable[..., None], least: int, most: int) -> None:
        self.__doc__ = action.__doc__
        super().__init__(name, gdb.COMMAND_DATA, gdb.COMPLETE_EXPRESSION)
        self.action = action
        self.counts = range(least, most + 1)

    def invoke(self, argument: str, from_tty: bool) -> None:
        words = gdb.string_to_argv(argument)
        if len(words) not in self.counts:
            raise gdb.GdbError(f"usage: {self.__doc__}")
        try:
            self.action(*(int(gdb.parse_and_eval(word)) % (1 << 64) for word in words))
        except gdb.error as error:
            raise gdb.GdbError(str(error)) from None


Command("aster-world", show_world, 0, 0)
Command("aster-granule", show_granule, 1, 2)
Command("aster-realms", show_realms, 0, 0)
Command("aster-stage2", show_stage2, 1, 2)
