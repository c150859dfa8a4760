"""The audit of a build folder's release images, as plain data."""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from aster_cli import build
from aster_cli.audit import entry_points, sources, stack
from aster_cli.audit.program import Program
from aster_cli.errors import AsterError

FORMAT = 1
GUARD_PAGE = 4096
IMAGES = ("monitor", "rmm", "loader")

# Each part is an image, and a test of which of its sections count.
PARTS: dict[str, tuple[str, Callable[[str], bool]]] = {
    "resident monitor": ("monitor", lambda section: not section.startswith(".boot")),
    "boot stage": ("monitor", lambda section: section.startswith(".boot")),
    "RMM": ("rmm", lambda section: section != ".appendix"),
    "loader": ("loader", lambda section: True),
}


@dataclass(frozen=True)
class Stack:
    name: str
    image: str
    bounds: tuple[str, str]  # symbols; a guard page lies at the bottom of each stack
    per_cpu: bool
    roots: tuple[str, ...]  # where code starts on this stack, when it is empty
    reentries: Mapping[str, str] = field(default_factory=dict)


ALL_STACKS = ("image_stacks_start", "image_stacks_end")
STACKS = (
    Stack("boot stage", "monitor", ("boot_stack_guard", "boot_stack_top"), False, ("in_ram",),
          {"world_call": "monitor_vectors"}),
    Stack("resident monitor", "monitor", ALL_STACKS, True,
          ("monitor_vectors", "primary_start", "secondary_start", "world_start", "fault"),
          {"world_call": "monitor_vectors"}),
    Stack("RMM", "rmm", ALL_STACKS, True, ("boot", "call", "fault"), {"realm_run": "rmm_vectors"}),
    Stack("loader", "loader", ALL_STACKS, False, ("image_start", "vectors", "loader_leave")),
)


def audit(root: Path, folder: Path) -> dict[str, Any]:
    return {"format": FORMAT, **code(root, folder), "stacks": list(stacks(root, folder)),
            "entry_points": entry_points.survey(root)}


def code(root: Path, folder: Path) -> dict[str, Any]:
    cache = build.cmake_cache(folder / "firmware")
    libraries = {"mbedtls": Path(cache["ASTER_MBEDTLS_DIR"] or folder / "downloads").resolve(),
                 "dtc": Path(cache["ASTER_DTC_DIR"] or folder / "downloads").resolve()}

    def owner(file: Path) -> tuple[str, str] | None:
        """Whose file it is, and its short name. The compiler's own headers are nobody's."""
        for name, tree in libraries.items():
            if file.is_relative_to(tree):
                return "third_party", f"{name}/{file.relative_to(tree)}"
        return ("own", str(file.relative_to(root))) if file.is_relative_to(root) else None

    compilations = sources.Compilations(folder / "firmware")
    contents = {name: [each for each in sources.contributions(folder / f"images/{image}.map")
                       if counts(each.section)] for name, (image, counts) in PARTS.items()}
    owners = {file: found for part in contents.values() for each in part
              for file in compilations.files(each.object) if (found := owner(file))}
    lines = sources.code_lines(owners)

    def summarise(part: list[sources.Contribution]) -> dict[str, Any]:
        summary: dict[str, Any] = {kind: {"lines": 0, "bytes": 0, "zeroed_bytes": 0, "files": {}}
                                   for kind in ("own", "third_party")}
        for each in part:
            files = [file for file in compilations.files(each.object) if file in owners]
            kind = owners[files[0]][0] if files else "third_party"
            summary[kind]["zeroed_bytes" if "bss" in each.section else "bytes"] += each.size
            for file in files:
                summary[owners[file][0]]["files"][owners[file][1]] = lines[file]
        for side in summary.values():
            side["lines"] = sum(side["files"].values())
            side["files"] = dict(sorted(side["files"].items()))
        return summary

    return {"parts": {name: summarise(part) for name, part in contents.items()},
            "total": summarise([each for part in contents.values() for each in part])}


def check_names(image: str, program: Program) -> None:
    """STACKS must keep up with the assembly, or some code would go unmeasured."""
    ours = [each for each in STACKS if each.image == image]
    roots = {name for each in ours for name in each.roots}
    named = {name for each in ours
             for name in (*each.bounds, *each.reentries, *each.reentries.values())}
    gone = (roots | named) - program.symbols.keys()
    unlisted = {block.name for block in program.code if stack.starts_a_stack(block)} - roots
    if gone or unlisted:
        raise AsterError(f"{image}.elf and STACKS in {Path(__file__).name} disagree about "
                         f"{', '.join(sorted(gone | unlisted))}")


def stacks(root: Path, folder: Path) -> Iterator[dict[str, Any]]:
    prefix = build.cmake_cache(folder / "firmware")["CMAKE_OBJDUMP"].removesuffix("objdump")
    graphs = {image: stack.CallGraph(Program(folder / f"images/{image}.elf", prefix))
              for image in IMAGES}
    for image, graph in graphs.items():
        check_names(image, graph.program)
    memory_map = (root / "platform/qemu/memory_map.h").read_text()
    cpus = int(re.findall(r"#define MAX_CPUS (\d+)", memory_map)[0])
    for each in STACKS:
        graph = graphs[each.image]
        bottom, top = (graph.program.symbols[name] for name in each.bounds)
        row: dict[str, Any] = {
            "name": each.name, "size": (top - bottom) // (cpus if each.per_cpu else 1) - GUARD_PAGE}
        try:
            deepest = graph.deepest(each.roots, each.reentries)
            row.update(worst_case=deepest.size, path=deepest.path, unbounded=None)
        except stack.Unbounded as cause:
            row.update(worst_case=None, path=(), unbounded=str(cause))
        yield {**row, "indirect_calls_in": graph.indirect_callers_seen()}
