"""Puts the fault that a debug sandbox reports into words."""

import os
import shutil
from dataclasses import dataclass
from pathlib import Path

from aster_cli import process

ABORT = 2  # RPC_CRASH_ABORT in <aster/rpc.h>

INSTRUCTION_ABORT, DATA_ABORT = 0x21, 0x25
OTHER_CLASSES = {0x00: "an undefined instruction", 0x22: "a misaligned jump",
                 0x26: "a misaligned stack", 0x3C: "a trap instruction"}
WRITE = 1 << 6
# By the fault status code, without its two bits for the table level.
ABORT_CAUSES = {0x04: "is not mapped", 0x0C: "does not allow it", 0x10: "the sandbox may not reach",
                0x20: "is misaligned"}


@dataclass(frozen=True)
class Fault:
    syndrome: int  # ESR_EL1
    address: int
    pc: int

    def __str__(self) -> str:
        return f"{self.what()} (pc {self.pc:#x}, ESR {self.syndrome:#x})"

    def what(self) -> str:
        exception_class = self.syndrome >> 26 & 0x3F
        if exception_class == INSTRUCTION_ABORT:
            access = "a jump to"
        elif exception_class == DATA_ABORT:
            access = "a write to" if self.syndrome & WRITE else "a read of"
        else:
            return OTHER_CLASSES.get(exception_class, "an exception")
        cause = ABORT_CAUSES.get(self.syndrome & 0x3C)
        return f"{access} {self.address:#x}" + (f", which {cause}" if cause else "")

    def source_line(self, elf: Path) -> str | None:
        """The function, file and line of the instruction, if they can be found."""
        tool = shutil.which((os.environ.get("CROSS_COMPILE") or "aarch64-linux-gnu-") + "addr2line")
        if tool is None:
            return None
        found = process.attempt([tool, "-f", "-p", "-s", "-e", elf, hex(self.pc)])
        return found.stdout.strip() if found.returncode == 0 and "??" not in found.stdout else None
