"""Runs many launches in one boot of tests/system/launch/host.c."""

import struct
from dataclasses import dataclass

from aster_cli import keys, paths, qemu, service

TIME_LIMIT = 900
TREE_SIZE = 8192


@dataclass(frozen=True)
class Case:
    file: bytes
    attack: str = ""  # a name from attacks.c
    tree: bytes | None = None  # in place of the launcher's
    attached: int = 6  # block and net

    def encode(self) -> bytes:
        header = struct.pack("<64sQQQ", self.attack.encode(), len(self.file), self.attached,
                             self.tree is not None)
        return b"".join([service.Part(header).padded(), (self.tree or b"").ljust(TREE_SIZE, b"\0"),
                         service.Part(self.file).padded()])


def image(name: str) -> bytes:
    return (paths.build_dir() / "images" / f"{name}.bin").read_bytes()


def probe(key: keys.PrivateKey, subject: str = "", **fields) -> bytes:
    """A service file of probe.c, which reports on `subject`."""
    defaults = {"name": "probe", "version": 5, "memory": 4 << 20, "command_line": subject,
                "payload": service.Part(image("launch-probe"), service.RAM_BASE)}
    return service.pack(service.Service(**{**defaults, **fields}), key)


def run(firmware, cases: dict[str, Case]) -> dict[str, dict[str, str]]:
    """The "KEY VALUE" lines of each case. Each must give back all memory, launched or not."""
    output = qemu.run(qemu.Machine(
        kernel=paths.build_dir() / "images/launch-host.bin", bios=firmware, cpus=1,
        fw_cfg={"opt/aster/cases": b"".join(case.encode() for case in cases.values())}), TIME_LIMIT)
    assert output.endswith("aster-exit: 0\n"), output[-2000:]
    reports = output.removesuffix("aster-exit: 0\n").split("begin case\n")[1:]
    results = {name: dict(line.split(" ", 1) for line in report.splitlines())
               for name, report in zip(cases, reports, strict=True)}
    leaks = {name: result.pop("leaked") for name, result in results.items()}
    assert set(leaks.values()) == {"0"}, leaks
    return results
