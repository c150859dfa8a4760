"""aster gdb stops in every image, and its commands show the live tables from every world."""

import os
import re
import subprocess
import time

import pytest

from aster_cli import paths

WINDOW = "0x180000000"
STOPS = {
    "reset": ["print $pc", "aster-granule 0x60000000"],
    "host_main": ["aster-world", "aster-realms", "aster-granule 0x60000000",
                  "aster-granule &monitor_trap", "aster-granule &rmi_handle"],
    "monitor_trap": ["aster-world"],
    "rmi_handle": ["aster-world"],
    "loader_main": ["aster-world", "aster-realms"],
    "share_set_exclusive": ["finish", "aster-realms", f"aster-stage2 $rd {WINDOW}"],
    "adder_add": ["aster-world", "aster-realms", "aster-stage2 $rd", "aster-stage2 $rd $pc",
                  f"aster-stage2 $rd {WINDOW}+0x17f000", "aster-stage2 5", "aster-granule"],
}


def options(commands):
    return [f"--ex={command}" for command in commands]


@pytest.fixture(scope="module")
def session(aster):
    """What gdb printed at each stop of one call, and what came after it had left."""
    commands = []
    for stop, questions in STOPS.items():
        travel = [] if stop == "reset" else [f"tbreak {stop}", "continue"]
        commands += [f"echo @{stop}@", *travel, *questions]
    result = aster("gdb", "--batch", *options([*commands, "echo @end@"]),
                   "adder", "add", "1000", "234")
    _, *parts = re.split(r"@(\w+)@", result.stdout)
    return {**dict(zip(parts[::2], parts[1::2])), "errors": result.stderr}


def test_it_starts_paused_at_reset(session):
    assert re.search(r"= .*0x0\b", session["reset"])
    assert "has not made the GPTs yet" in session["errors"]


@pytest.mark.parametrize("stop, folder, world", [
    ("host_main", "examples/host", "normal world, EL2, under GPT_n"),
    ("monitor_trap", "monitor", "root world, EL3, under GPT_n"),
    ("rmi_handle", "rmm", "realm world, EL2, under GPT_rs"),
    ("loader_main", "rmm/loader", "realm world, EL1, under GPT_rs"),
    ("adder_add", "examples/adder", "realm world, EL1, under GPT_rs")])
def test_it_stops_in_each_image(session, stop, folder, world):
    assert re.search(rf"breakpoint [\d.]+, .*at {folder}/", session[stop], re.DOTALL)
    assert world in session[stop]


def test_granules_as_seen_while_the_host_runs(session):
    assert re.findall(r"^0x\w+: (.*)", session["host_main"], re.MULTILINE) == [
        "normal; GPT_n NON_SECURE, GPT_rs NONE; RMM UNDELEGATED",
        "root; GPT_n ROOT, GPT_rs ROOT",
        "delegated; GPT_n REALM, GPT_rs REALM; RMM UNDELEGATED"]


def test_realms_are_listed_as_they_change(session):
    assert "no realm" in session["host_main"]
    assert "unsealed sandbox, ACTIVE" in session["loader_main"]
    assert "sandbox 'adder', ACTIVE" in session["adder_add"]


def test_stage_2_is_walked_to_the_granule(session):
    shown = session["adder_add"]
    assert re.search(rf"^{WINDOW}\.\.0x180180000 -> 0x\w+: shared, read-write, XN$", shown, re.M)
    assert re.findall(r"^level (\d)", shown, re.MULTILINE) == ["1", "2", "3"] * 2
    assert "delegated; GPT_n REALM, GPT_rs REALM; RMM DATA" in shown
    assert "shared; GPT_n NON_SECURE, GPT_rs REALM; RMM WINDOW" in shown
    assert "exclusive; GPT_n NONE, GPT_rs REALM; RMM EXCLUSIVE" in session["share_set_exclusive"]


def test_a_mistake_gets_a_message(session):
    assert "0x5 is not an RD" in session["errors"] and "usage: aster-granule" in session["errors"]


def test_looking_does_not_disturb_the_machine(session):
    assert "a=a@entry=1000" in session["adder_add"] or "a=1000" in session["adder_add"]
    assert re.search(r"\b1234$", session["end"], re.MULTILINE)


def test_a_host_of_ones_own_on_the_debug_image(aster, image):
    result = aster("gdb", "--batch", "--debug-image", "--kernel", image("audit-host"),
                   "--symbols", image("audit-host", ".elf"),
                   *options(["break sweep_calls", "continue", "aster-world"]))
    assert re.search(r'sweep_calls \(who=.*"host"\)', result.stdout)
    assert "normal world, EL2, under GPT_n" in result.stdout


def test_attaching_to_another_command(aster, tmp_path):
    socket = tmp_path / "a socket"
    with subprocess.Popen([paths.root() / "tools/aster", "run", "adder", "add", "20", "3"],
                          env={**os.environ, "ASTER_NO_BUILD": "1", "ASTER_GDB_SOCKET": socket},
                          stdout=subprocess.PIPE, text=True) as command:
        try:
            while not socket.exists() and command.poll() is None:
                time.sleep(0.05)
            result = aster("gdb", "--batch", "--attach", socket,
                           *options(["tbreak loader_main", "continue", "aster-realms"]))
            assert "unsealed sandbox" in result.stdout
            assert command.communicate(timeout=120)[0] == "23\n"
        finally:
            command.terminate()
