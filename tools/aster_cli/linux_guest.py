"""Debian's kernel as a guest: its initramfs, and its inputs as a realm, a sandbox or a plain VM."""

import os
import shlex
import sys
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

from aster_cli import debian, initramfs, keys, manifest, packages, paths, process, qemu, service
from aster_cli.errors import AsterError
from aster_cli.service import GRANULE, RAM_BASE, RAM_BLOCK

MIB = 1 << 20
HOST_MEMORY = 768 * MIB  # what lies below the reference host, and the files that it loads
WINDOW = 16 * MIB
GUEST_ADDRESS = "10.0.2.15/24"
SERVER_ADDRESS = "10.0.2.100"
REALM_SVE = 2
REALM_PMU = 4

# The init script's lines to this tool.
WANTS_CHALLENGE = "aster-linux: challenge?"
TOKEN = "aster-linux: token "
BEGIN = "aster-linux: begin"
STATUS = "aster-linux: status "

CCA_TOKEN = r"""#!/bin/sh
# cca-token HEX: writes a token for this challenge, which zeros fill to 64 bytes.
set -e
report=/sys/kernel/config/tsm/report/$$
mkdir $report
trap 'rmdir $report' EXIT
printf '%-128s' "$1" | tr ' ' 0 | xxd -r -p | dd of=$report/inblob bs=64 iflag=fullblock status=none
cat $report/outblob
"""

# The machine of include/aster/service.h, with a PMU, and with DMA anywhere in RAM.
TREE = """/dts-v1/;
/ {{
    compatible = "aster,realm";
    #address-cells = <2>;
    #size-cells = <2>;
    interrupt-parent = <&gic>;
    chosen {{
        bootargs = [{bootargs}];
        linux,initrd-start = <0 {initrd_start:#x}>;
        linux,initrd-end = <0 {initrd_end:#x}>;
    }};
    memory@80000000 {{ device_type = "memory"; reg = <0 0x80000000 0 {memory:#x}>; }};
    cpus {{ #address-cells = <1>; #size-cells = <0>; {cpus} }};
    psci {{ compatible = "arm,psci-1.0"; method = "smc"; }};
    gic: interrupt-controller@8000000 {{
        compatible = "arm,gic-v3";
        interrupt-controller;
        #address-cells = <0>;
        #interrupt-cells = <3>;
        reg = <0 0x8000000 0 0x10000>, <0 0x80a0000 0 {redistributors:#x}>;
    }};
    timer {{
        compatible = "arm,armv8-timer";
        interrupts = <1 13 4>, <1 14 4>, <1 11 4>, <1 10 4>;
        always-on;
    }};
    serial@9000000 {{
        compatible = "arm,sbsa-uart";
        reg = <0 0x9000000 0 0x1000>;
        interrupts = <0 1 4>;
        current-speed = <115200>;
    }};
    {devices}
}};
"""
CPU = ('cpu@{0} {{ device_type = "cpu"; compatible = "arm,armv8"; enable-method = "psci"; '
       'reg = <{0}>; }};')
PMU = 'pmu { compatible = "arm,armv8-pmuv3"; interrupts = <1 7 4>; };'
VIRTIO = ('virtio@{0:x} {{ compatible = "virtio,mmio"; dma-coherent; reg = <0 {0:#x} 0 0x200>; '
          'interrupts = <0 {1} 4>; }};')
VIRTIO_NODES = {"block": VIRTIO.format(0xA000000, 16), "net": VIRTIO.format(0xA000200, 17)}

REALM_FILE = """# The inputs of a Linux realm, for aster verify --realm.
format = 1
s2sz = 33
flags = {flags}
sve_vl = {sve_vl}
num_bps = 1
num_wps = 1
pmu_num_ctrs = {pmu}
hash = "{hash}"
step = [
  {{ type = "ripas", base = {base:#x}, top = {top:#x}, largest_entry = 0x200000 }},
  {{ type = "data", ipa = {kernel:#x}, file = "kernel" }},
  {{ type = "data", ipa = {initrd:#x}, file = "initrd" }},
  {{ type = "data", ipa = {tree:#x}, file = "dtb" }},
  {{ type = "rec", pc = {kernel:#x}, gprs = [{tree:#x}] }},
]
"""


@dataclass(frozen=True)
class Guest:
    command: str | None = None  # a shell command, or None for an interactive shell
    wants_token: bool = False
    cpus: int = 2
    memory: int = 256 * MIB
    verbose: bool = False
    append: str = ""
    files: Mapping[str, bytes] = field(default_factory=dict)  # by their paths in the guest
    disk: Path | None = None
    port: int | None = None  # the loopback port that the guest reaches at SERVER_ADDRESS
    sve_bits: int | None = None
    pmu_counters: int | None = None
    hash: str = "sha-256"

    def devices(self) -> list[str]:
        return [name for name, given in (("block", self.disk), ("net", self.port)) if given]

    def command_line(self) -> str:
        """The bounce buffers are kept small: in a sandbox they must fit the window."""
        words = ["console=ttyAMA0", "panic=-1", "swiotlb=4096", "cma=4M"]
        return " ".join([*words, *([] if self.verbose else ["quiet"]), *self.append.split()])

    def initrd(self, in_realm: bool = True) -> bytes:
        drivers = [f"virtio_{name.replace('block', 'blk')}" for name in self.devices()]
        modules = [*(["arm_cca_guest"] if in_realm else []),
                   *(["virtio_mmio", *drivers] if drivers else [])]
        extra = {"bin/cca-token": CCA_TOKEN.encode()} if in_realm else {}
        return initramfs.build(self._script(in_realm), modules, {**extra, **self.files})

    def _script(self, in_realm: bool) -> str:
        lines = ["mount -t configfs configfs /sys/kernel/config"] if in_realm else []
        if self.port is not None:
            lines += [f"ip address add {GUEST_ADDRESS} dev eth0", "ip link set eth0 up"]
        if self.wants_token:
            # The challenge comes over the console, so that it is no part of the measurement.
            lines += [f"echo '{WANTS_CHALLENGE}'", "read -r challenge",
                      f'echo "{TOKEN}$(cca-token $challenge | base64 -w0)"']
        if self.command is None:
            lines += ["setsid cttyhack sh"]
        else:
            lines += [f"echo '{BEGIN}'", f"sh -c {shlex.quote(self.command)} </dev/null",
                      f'echo "{STATUS}$?"']
        return "\n".join([*lines, "poweroff -f"])

    def machine(self, size: int) -> qemu.Machine:
        """QEMU with the guest's CPUs and devices, and `size` bytes of RAM."""
        netdev = None
        if self.port is not None:
            relay = [sys.executable, "-I", str(paths.root() / "tools/aster_cli/relay.py")]
            netdev = (f"user,restrict=on,guestfwd=tcp:{SERVER_ADDRESS}:{self.port}-cmd:"
                      + qemu.escape(shlex.join([*relay, str(self.port)])))
        return qemu.Machine(cpus=self.cpus, memory=f"{size // MIB}M", netdev=netdev,
                            drives=[self.disk] if self.disk else [], reboot=False)


def _hosted(guest: Guest, host: Path, command: str, inputs: Mapping[str, Path]) -> qemu.Machine:
    """The host needs the guest's RAM twice: each page may be private or shared."""
    return replace(guest.machine(HOST_MEMORY + 2 * guest.memory + guest.memory // 64), kernel=host,
                   append=f"{command}; exit",
                   fw_cfg={f"opt/aster/{name}": file for name, file in inputs.items()})


def _device_tree(guest: Guest, initrd_start: int, initrd_end: int, folder: Path) -> None:
    nodes = [VIRTIO_NODES[name] for name in guest.devices()]
    source = TREE.format(
        bootargs=os.fsencode(guest.command_line() + "\0").hex(), memory=guest.memory,
        initrd_start=initrd_start, initrd_end=initrd_end, redistributors=0x20000 * guest.cpus,
        cpus=" ".join(CPU.format(index) for index in range(guest.cpus)),
        devices=" ".join(nodes if guest.pmu_counters is None else [PMU, *nodes]))
    (folder / "dts").write_text(source)
    packages.need("linux")
    process.capture(["dtc", "-I", "dts", "-O", "dtb", "-o", "dtb", "dts"], cwd=folder)


def as_realm(guest: Guest, host: Path, folder: Path) -> qemu.Machine:
    """Writes kernel, initrd, dts, dtb and realm.toml into the folder."""
    image, initrd = debian.kernel().image.read_bytes(), guest.initrd()
    text_offset, kernel_size, _ = manifest.LINUX_HEADER.unpack_from(image)
    kernel_base = RAM_BASE + text_offset
    tree_base = RAM_BASE + guest.memory - RAM_BLOCK
    initrd_base = tree_base - service.align_up(len(initrd), GRANULE)
    if kernel_base + kernel_size > initrd_base:
        raise AsterError("the kernel and its files do not fit the guest; raise --memory")

    options = {"sve": guest.sve_bits, "pmu": guest.pmu_counters, "sha": guest.hash[-3:]}
    flags = (REALM_SVE if guest.sve_bits else 0) | (0 if guest.pmu_counters is None else REALM_PMU)
    description = REALM_FILE.format(
        flags=flags, sve_vl=(guest.sve_bits or 128) // 128 - 1, pmu=guest.pmu_counters or 0,
        hash=guest.hash, base=RAM_BASE, top=RAM_BASE + guest.memory, kernel=kernel_base,
        initrd=initrd_base, tree=tree_base)
    (folder / "kernel").write_bytes(image)
    (folder / "initrd").write_bytes(initrd)
    (folder / "realm.toml").write_text(description)
    _device_tree(guest, initrd_base, initrd_base + len(initrd), folder)
    words = [f"{name} {value}" for name, value in options.items() if value is not None]
    return _hosted(guest, host, " ".join(["linux", *words]),
                   {name: folder / name for name in ("kernel", "initrd", "dtb")})


def as_sandbox(guest: Guest, host: Path, folder: Path, key: Path) -> qemu.Machine:
    """Writes linux.svc into the folder. It is a debug service, as only those have a console."""
    initrd = folder / "initrd"
    initrd.write_bytes(guest.initrd())
    contents = manifest.from_values({
        "name": "linux", "version": 1, "debug": True, "payload": debian.kernel().image,
        "initrd": initrd, "cpus": guest.cpus, "memory": guest.memory, "window": WINDOW,
        "devices": guest.devices(), "command_line": guest.command_line()})
    (folder / "linux.svc").write_bytes(service.pack(contents, keys.load_private(key)))
    return _hosted(guest, host, "linux-sandbox opt/aster/linux.svc",
                   {"linux.svc": folder / "linux.svc"})


def as_plain_vm(guest: Guest, folder: Path) -> qemu.Machine:
    """QEMU itself is the VM: no firmware, no hypervisor, no stage 2; a CPU like the realm's."""
    (folder / "initrd").write_bytes(guest.initrd(in_realm=False))
    features = ["max", "pauth-impdef=on", "sme=off",
                f"sve-max-vq={guest.sve_bits // 128}" if guest.sve_bits else "sve=off",
                "pmu=off" if guest.pmu_counters is None else "pmu=on"]
    return replace(guest.machine(guest.memory), no_firmware=True, cpu=",".join(features),
                   board="virt,gic-version=3,its=off", kernel=debian.kernel().image,
                   initrd=folder / "initrd", append=guest.command_line())
