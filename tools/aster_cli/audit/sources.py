"""Which files go into an image: the objects that its link map gives bytes to, their sources, and
every header that those include."""

import csv
import json
import re
import shlex
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

from aster_cli import process

OUTPUT_SECTION = re.compile(r"^(?=\.\w)", re.M)
INPUT_SECTION = re.compile(r"^ [.\w]\S*\s+0x[0-9a-f]{16} +0x([0-9a-f]+) (\S.*)$", re.M)
NOT_LOADED = (".debug", ".comment", ".rela")


@dataclass(frozen=True)
class Contribution:
    section: str  # of the image
    object: str  # as the linker names it: a file, or archive(member)
    size: int


def contributions(link_map: Path) -> list[Contribution]:
    layout = link_map.read_text().partition("Linker script and memory map")[2]
    return [Contribution(section.split()[0], name, int(size, 16))
            for section in OUTPUT_SECTION.split(layout)[1:] if not section.startswith(NOT_LOADED)
            for size, name in INPUT_SECTION.findall(section) if int(size, 16)]


class Compilations:
    """A build folder's compile database, looked up by the linker's names for objects."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._commands: dict[str, list[list[str]]] = {}
        self._files: dict[str, list[Path]] = {}
        for entry in json.loads((folder / "compile_commands.json").read_text()):
            words = shlex.split(entry["command"])
            output = words.pop(words.index("-o") + 1)
            words.remove("-o")
            place, target = re.findall(r"(.*)CMakeFiles/([^/]+)\.dir/", output)[0]
            for name in (output, f"{place}lib{target}.a({Path(output).name})"):
                self._commands.setdefault(name, []).append(words)

    def files(self, name: str) -> list[Path]:
        """The source first, then its headers. Nothing for the compiler's own library."""
        if name not in self._files:
            rules = [process.capture([*command, "-M"], cwd=self._folder).partition(": ")[2]
                     for command in self._commands.get(name, [])]
            words = re.findall(r"(?:\\.|[^\s\\])+", " ".join(rules))
            self._files[name] = [(self._folder / re.sub(r"\\(.)", r"\1", word)).resolve()
                                 for word in words]
        return self._files[name]


def code_lines(files: Iterable[Path]) -> dict[Path, int]:
    """Lines that are neither blank nor comment, by cloc. Assembly is read as C, whose comments and
    preprocessor it uses; otherwise its # lines would pass for comments."""
    with TemporaryDirectory(prefix="aster-") as scratch:
        copies = {Path(scratch) / f"{index}.c": file for index, file in enumerate(files)}
        for copy, file in copies.items():
            copy.write_bytes(file.read_bytes())
        table = process.capture(["cloc", "--quiet", "--csv", "--by-file", "--skip-uniqueness",
                                 "--timeout=0", "."], cwd=Path(scratch))
        counts = {Path(row[1]).name: int(row[4]) for row in csv.reader(table.splitlines())
                  if row and row[0] == "C"}
        return {file: counts[copy.name] for copy, file in copies.items()}
