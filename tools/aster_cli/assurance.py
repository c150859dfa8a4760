"""The builds of the simulator and the fuzz targets that the long checks use."""

import shutil
from collections.abc import Mapping
from pathlib import Path

from aster_cli import build, packages, paths, process

CLANG = {"CMAKE_C_COMPILER": "clang-19"}


def variant(name: str, options: Mapping[str, str], *targets: str) -> Path:
    """Builds targets in a folder of their own, which it returns."""
    packages.need("build", "native", "clang")
    if "CMAKE_C_COMPILER" in options:  # CMake keeps the full path, and would start again
        options = {**options, "CMAKE_C_COMPILER": process.program(options["CMAKE_C_COMPILER"])}
    folder = paths.build_dir() / name
    with process.locked(folder / ".lock", str(folder)):
        build.ninja(build.configure_native(folder, options), *targets, what=f"the {name} programs")
    return folder


def sanitizer_options() -> dict[str, str]:
    """Stops at the first report, and names its functions without LLVM's own large symbolizer."""
    symbolizer = shutil.which("llvm-symbolizer-19") or shutil.which("addr2line") or ""
    return {f"{name}_OPTIONS": f"halt_on_error=1:external_symbolizer_path={symbolizer}"
            for name in ("ASAN", "TSAN", "UBSAN")}
