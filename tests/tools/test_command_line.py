"""What every subcommand owes its user: help with an example, and one line for a mistake."""

import os
import re
import shlex
import subprocess

import pytest

from aster_cli import initramfs, main, paths
from aster_cli.commands import run
from aster_cli.errors import UsageError

COMMANDS = sorted(main.command_files())

# Each names a file that the test makes missing, a folder, empty, garbage or a link to itself.
FILE_ARGUMENTS = [
    "verify FILE", "inspect FILE", "pack FILE", "provision FILE -o out", "stubs FILE", "run FILE",
    "run adder --firmware FILE", "trace FILE", "linux --firmware FILE true", "lint FILE",
    "gdb --symbols FILE", "gdb --attach FILE"]


def one_line(result):
    """The complaint. Progress may come before it, but no usage text and no more than one cause."""
    lines = [line for line in result.stderr.splitlines() if "aster: building" not in line]
    assert result.returncode > 0 and len(lines) == 1, result.stderr
    assert lines[0].startswith("aster: ")
    return lines[0]


def test_the_overview_lists_every_command(aster):
    assert re.findall(r"^  ([a-z]+) +[A-Z]", aster("--help").stdout, re.MULTILINE) == COMMANDS


def test_version(aster):
    assert re.fullmatch(r"aster \d+\.\d+\.\d+\n", aster("--version").stdout)


def test_an_unknown_command_is_named(aster):
    assert "'biuld'" in one_line(aster("biuld", status=2))


@pytest.mark.parametrize("command", COMMANDS)
def test_help_has_an_example_that_parses(aster, command):
    examples = aster(command, "--help").stdout.partition("\nExample")[2]
    lines = re.findall(rf"\baster {command}\b(.*)", examples.replace("\\\n", ""))
    assert lines
    for line in lines:
        words = shlex.split(re.split(r" [|<>&]|\)|   ", line)[0], comments=True)
        main.parse(command, main.import_command(command), words)


@pytest.mark.parametrize("command", COMMANDS)
def test_a_wrong_flag_gets_one_line(aster, command):
    assert f"aster {command} --help" in one_line(aster(command, "--no-such-flag", status=2))


@pytest.mark.parametrize("kind", ["missing", "folder", "empty", "garbage", "loop"])
@pytest.mark.parametrize("line", FILE_ARGUMENTS)
def test_a_wrong_file_gets_one_line_that_names_it(aster, tmp_path, line, kind):
    file = tmp_path / "the wrong file"
    if kind == "folder":
        file.mkdir()
    elif kind == "loop":
        file.symlink_to(file)
    elif kind != "missing":
        file.write_bytes(bytes(range(256)) if kind == "garbage" else b"")
    words = [file if word == "FILE" else word for word in line.split()]
    assert file.name in one_line(aster(*words, status=None, cwd=tmp_path))


def test_what_the_terminal_cannot_show_is_escaped(aster, tmp_path):
    result = aster("keygen", "é.pem", cwd=tmp_path, env={"PYTHONIOENCODING": "ascii"})
    assert "\\xe9.pub.pem" in result.stdout


def test_a_file_name_need_not_be_utf_8():
    assert b"bin/\xff\0" in initramfs.cpio({os.fsdecode(b"bin/\xff"): b""})


def test_closed_input_is_empty():
    command = ["sh", "-c", '"$0" verify - <&-', paths.root() / "tools/aster"]
    assert "is empty" in one_line(subprocess.run(command, capture_output=True, text=True))


def test_calls_in_utf_16_are_named_as_such():
    with pytest.raises(UsageError, match="UTF-16"):
        run.split("add 1 2".encode("utf-16-le").decode())


@pytest.mark.parametrize("folder", ["a;b", "a\\b"])
def test_a_path_that_cmake_would_split_is_named(aster, tmp_path, folder):
    aster("new", tmp_path / folder / "hello")
    assert "the path has a" in one_line(aster("run", tmp_path / folder / "hello", status=1))


def test_another_python_first_on_path_is_not_used(aster, tmp_path):
    (tmp_path / "python3").write_text("#!/bin/sh\nexit 9\n")
    (tmp_path / "python3").chmod(0o755)
    aster("verify", "--help", env={"PATH": f"{tmp_path}:{os.environ['PATH']}"})


def test_no_module_is_taken_from_the_current_folder(aster, tmp_path):
    (tmp_path / "argparse.py").write_text("raise SystemExit(9)")
    aster("verify", "--help", cwd=tmp_path)


def test_help_needs_no_library(aster, tmp_path):
    (tmp_path / "sitecustomize.py").write_text(
        "import sys\n"
        "class Absent:\n"
        "    def find_spec(self, name, *_):\n"
        "        if name in ('cryptography', 'cbor2'):\n"
        "            raise ModuleNotFoundError(name=name)\n"
        "sys.meta_path.insert(0, Absent())\n")
    shown = aster("verify", "--help", env={"PYTHONPATH": str(tmp_path)}).stdout
    assert "Example:" in shown and "installs Python libraries" in shown


def test_a_build_folder_of_another_checkout_is_refused(aster, tmp_path):
    (tmp_path / "firmware").mkdir()
    (tmp_path / "firmware/CMakeCache.txt").write_text("CMAKE_HOME_DIRECTORY:INTERNAL=/elsewhere\n")
    result = aster("build", status=1, env={"ASTER_NO_BUILD": "", "ASTER_BUILD_DIR": str(tmp_path)})
    assert "/elsewhere" in one_line(result)
