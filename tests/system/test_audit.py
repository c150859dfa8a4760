"""The trusted base stays within its limits, and aster audit measures it truly."""

import json
import re
import subprocess

import pytest

from aster_cli import build, paths
from aster_cli.audit import sources, stack
from aster_cli.audit.program import Program

TRUSTED_LINES = 10_000
RESIDENT_LINES = 2_500
SMCCC_64 = 1 << 30


@pytest.fixture(scope="module")
def audit(aster):
    return json.loads(aster("audit", "--json", status=None).stdout)


def test_all_trusted_code_is_within_its_limit(audit):
    assert audit["total"]["own"]["lines"] <= TRUSTED_LINES


def test_the_resident_monitor_is_within_its_limit_and_all_our_own(audit):
    resident = audit["parts"]["resident monitor"]
    assert resident["own"]["lines"] <= RESIDENT_LINES
    assert resident["third_party"]["bytes"] == 0
    assert audit["parts"]["boot stage"]["third_party"]["bytes"] > 0


def test_no_part_of_a_resident_file_is_wiped_with_the_boot_stage(image):
    _, _, layout = image("monitor", ".map").read_text().partition("\n.head ")
    files = {name: set(re.findall(r"0x0*[1-9a-f]\w* \S*?(lib\w+\.a\(\S+\))$", body, re.M))
             for name, body in re.findall(r"^(\.\w+)(.*(?:\n(?!\.).*)*)", layout, re.M)}
    assert "libbase.a(memory.c.obj)" in files[".text"] and files[".boot_bss"]
    for name in (".boot_text", ".boot_rodata", ".boot_data", ".boot_bss"):
        assert files[name] & files[".text"] == set(), name


def test_every_firmware_file_is_counted_but_those_of_the_debug_image(audit):
    root = paths.root()
    present = {str(file.relative_to(root)) for folder in ("monitor", "rmm", "lib/gpt")
               for file in (root / folder).rglob("*.[chS]")}
    counted = set(audit["total"]["own"]["files"])
    assert {file for file in present - counted if "debug" not in file} == set()
    assert {"include/aster/rmi.h", "lib/base/libc/string.h", "platform/qemu/uart.c"} <= counted


def test_every_stack_has_room(audit):
    for row in audit["stacks"]:
        assert row["unbounded"] is None and 0 < row["worst_case"] <= row["size"], row


def test_the_report_for_a_person(aster, audit):
    text = aster("audit", "--files").stdout
    assert f"{audit['total']['own']['lines']:,}" in text
    assert "monitor/dispatch.c" in text and "0xc4000151 RMI_GRANULE_DELEGATE" in text


def test_the_entry_points_are_those_that_the_firmware_answers(audit, run_qemu, image):
    console = run_qemu(image("audit-host"), cpus=1)
    assert "aster-exit: 0" in console, console
    for caller in ("host", "realm"):
        listed = {name: number for row in audit["entry_points"] if row["caller"] == caller
                  for name, number in row["calls"].items()}
        # A 64-bit PSCI call has a 32-bit form too.
        narrow = {number & ~SMCCC_64 for name, number in listed.items() if name.startswith("PSCI")}
        answered = {int(fid, 16) for fid in re.findall(rf"^{caller}: (\w+)$", console, re.M)}
        assert answered - set(listed.values()) - narrow == set()
        # These say "not supported" when they are asked about function 0.
        silent = {name for name, number in listed.items() if number not in answered}
        assert silent <= {"PSCI_FEATURES", "SMCCC_ARCH_FEATURES"}


def test_directives_in_assembly_count_as_code(tmp_path):
    (tmp_path / "a.S").write_text("/* a comment */\n#define N 1\n\n    mov x0, #N\n")
    assert sources.code_lines([tmp_path / "a.S"]) == {tmp_path / "a.S": 2}


SAMPLE = """
#define FRAME(name, bytes, call) \\
    __attribute__((noipa)) int name(int n) { volatile char a[bytes]; a[n] = call; return a[0]; }
FRAME(small, 64, 1)
FRAME(large, 70000, 1)
FRAME(direct, 700, small(n) + large(n))
FRAME(in_table, 3000, 1)
static int (*const table[])(int) = {small, in_table};
FRAME(by_table, 16, table[n](n))
FRAME(callback, 2000, 1)
__attribute__((noipa)) int apply(int (*function)(int)) { return function(0) + 1; }
FRAME(by_pointer, 16, apply(callback))
__attribute__((noipa)) int by_tail_call(int (*function)(int)) { return function(0); }
FRAME(recursive, 16, n ? recursive(n - 1) : 0)
FRAME(variable, n + 1, 1)
"""


@pytest.fixture(scope="module")
def sample(tmp_path_factory, build_dir):
    """The sample's call graph, and each frame's size according to the compiler."""
    folder = tmp_path_factory.mktemp("stack")
    prefix = build.cmake_cache(build_dir / "firmware")["CMAKE_OBJDUMP"].removesuffix("objdump")
    (folder / "a.c").write_text(SAMPLE)
    for arguments in ("-O2 -fno-pie -ffunction-sections -fdata-sections -fstack-usage -c a.c",
                      "-nostdlib -static -Wl,--emit-relocs,-e,small a.o -o a.elf"):
        subprocess.run([f"{prefix}gcc", *arguments.split()], cwd=folder, check=True)
    frames = re.findall(r"(\w+)\t(\d+)\t", (folder / "a.su").read_text())
    return stack.CallGraph(Program(folder / "a.elf", prefix)), {n: int(s) for n, s in frames}


@pytest.mark.parametrize("path", [("direct", "large"), ("by_table", "in_table"),
                                  ("by_pointer", "apply", "callback"),
                                  ("by_tail_call", "callback")])
def test_stack_depth_agrees_with_the_compiler(sample, path):
    graph, frames = sample
    assert graph.deepest(path[:1]) == stack.Depth(sum(frames[name] for name in path), path)


@pytest.mark.parametrize("root, cause", [("recursive", "recursion"), ("variable", "variable size")])
def test_what_has_no_bound_is_reported(sample, root, cause):
    with pytest.raises(stack.Unbounded, match=cause):
        sample[0].deepest([root])
