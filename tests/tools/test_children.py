"""The programs that aster starts: none outlives it, and none leaves it waiting."""

import subprocess
import sys
from dataclasses import replace

import pytest

from aster_cli import keys, kit, process, qemu, service
from aster_cli.session import Session

TIME_LIMIT = 300


def test_a_tied_program_gets_its_words_unchanged():
    words = ["a b", "", "$0", "'"]
    assert process.capture(["printf", "[%s]", *words]) == "[a b][][$0][']"


def test_a_tied_program_does_not_start_as_an_orphan(tmp_path):
    """Its parent here is a shell, as it would be init if aster had been killed in that moment."""
    command = process.tied(["touch", tmp_path / "ran"])
    subprocess.run(["sh", "-c", '"$@"; true', "sh", *command], check=True)
    assert not (tmp_path / "ran").exists()
    subprocess.run(command, check=True)
    assert (tmp_path / "ran").exists()


def closed_pipe(*_):
    raise BrokenPipeError


def test_a_machine_stops_when_its_console_cannot_be_shown(image):
    with pytest.raises(BrokenPipeError):
        qemu.run(qemu.Machine(kernel=image("host")), TIME_LIMIT, closed_pipe)


def test_a_session_stops_when_its_log_cannot_be_shown(build_dir):
    contents = service.read(build_dir / "services/test-unruly.svc").service
    file = service.pack(replace(contents, debug=True), keys.load_private(kit.development_key()))
    with Session(on_log=closed_pipe) as session, pytest.raises(BrokenPipeError):
        session.launch(file).call("log", "a line")


def test_qemus_complaint_is_passed_on_when_it_dies_with_its_control_socket_open(aster, tmp_path):
    (tmp_path / "qemu").write_text(f"""#!{sys.executable}
import re, select, socket, sys
if sys.argv[1] == "--version":
    sys.exit(print("version 10.0"))
with socket.socket(socket.AF_UNIX) as control:
    control.bind(re.search("unix:([^,]*)", sys.argv[sys.argv.index("-qmp") + 1])[1])
    control.listen()
    select.select([control], [], [])
sys.exit("the kernel is no good")
""")
    (tmp_path / "qemu").chmod(0o755)
    result = aster("gdb", "--batch", "--kernel", __file__, status=1,
                   env={"ASTER_QEMU": str(tmp_path / "qemu")})
    assert result.stderr == "aster: QEMU failed: the kernel is no good\n"


def test_a_shell_that_nobody_can_type_in_has_a_time_limit(aster):
    assert "limit of 1 s" in aster("linux", "--plain", "--timeout", 1, status=1).stderr
