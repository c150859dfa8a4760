"""A linked AArch64 image, read with binutils: its symbols, instructions and relocations."""

import bisect
import re
from dataclasses import dataclass, field
from pathlib import Path

from aster_cli import process

SYMBOL = re.compile(r"^([0-9a-f]{16}) (.{7}) (\S+)\t([0-9a-f]{16}) (?:\.hidden )?(\S+)$", re.M)
LABEL = re.compile(r"([0-9a-f]{16}) <(.+)>:")
INSTRUCTION = re.compile(r" *([0-9a-f]+):\t(\S+)\s*(.*?)\s*(?://.*)?")
RELOCATION = re.compile(r"([0-9a-f]{16}) +\S+ R_AARCH64_(\w+) +([0-9a-f]{16}) .* ([+-] [0-9a-f]+)")
BRANCH_RELOCATIONS = ("CALL26", "JUMP26", "CONDBR19", "TSTBR14")


@dataclass(frozen=True)
class Instruction:
    address: int
    mnemonic: str
    operands: str


@dataclass(eq=False)
class Block:
    """A C function, the assembly from one label to the next, or a data object."""

    name: str
    address: int
    size: int = 0  # assembly has none
    instructions: list[Instruction] = field(default_factory=list)
    references: set["Block"] = field(default_factory=set)  # what it takes the address of


class Program:
    def __init__(self, elf: Path, prefix: str) -> None:
        """`prefix` is that of the tools. The image must be linked with --emit-relocs."""
        table = SYMBOL.findall(process.capture([f"{prefix}objdump", "--syms", elf]))
        self.symbols = {name: int(value, 16) for value, _, _, _, name in table}
        sized = {int(value, 16): Block(name, int(value, 16), int(size, 16))
                 for value, _, _, size, name in table if int(size, 16)}
        self.code = self._disassemble(elf, prefix, sized)
        self._blocks = sorted({*self.code, *sized.values()}, key=lambda block: block.address)
        self._starts = [block.address for block in self._blocks]
        # Pointers in data that has no symbol, such as the initial value of a local array.
        self.unnamed_data = Block("(unnamed data)", 0)
        self._read_relocations(elf, prefix)

    def at(self, address: int) -> Block | None:
        index = bisect.bisect_right(self._starts, address) - 1
        if index < 0:
            return None
        block = self._blocks[index]
        end = block.instructions[-1].address + 4 if block.instructions else 0
        return block if address < max(end, block.address + block.size) else None

    def named(self, name: str) -> Block:
        block = self.at(self.symbols[name])
        if block is None:
            raise KeyError(name)
        return block

    def data(self) -> list[Block]:
        return [block for block in self._blocks if not block.instructions] + [self.unnamed_data]

    @staticmethod
    def _disassemble(elf: Path, prefix: str, sized: dict[int, Block]) -> list[Block]:
        code: list[Block] = []
        for line in process.capture([f"{prefix}objdump", "-d", "--no-show-raw-insn", elf],
                                    env={"LC_ALL": "C"}).splitlines():
            if label := LABEL.fullmatch(line):
                address = int(label[1], 16)
                code.append(sized.get(address) or Block(label[2], address))
            elif found := INSTRUCTION.fullmatch(line):
                code[-1].instructions.append(Instruction(int(found[1], 16), found[2], found[3]))
        return [block for block in code if block.instructions]

    def _read_relocations(self, elf: Path, prefix: str) -> None:
        listing = process.capture([f"{prefix}readelf", "--relocs", "--wide", elf],
                                  env={"LC_ALL": "C"})
        for section in listing.split("Relocation section '")[1:]:
            if section.startswith((".rela.debug", ".rela.eh_frame")):
                continue
            for place, kind, value, addend in RELOCATION.findall(section):
                target = self.at(int(value, 16) + int(addend.replace(" ", ""), 16))
                if target is not None and kind not in BRANCH_RELOCATIONS:
                    (self.at(int(place, 16)) or self.unnamed_data).references.add(target)
