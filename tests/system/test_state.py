"""The CPU state of hosts and realms, and the features that realms get, on several CPUs."""

import functools
import re
from pathlib import Path

import pytest

from aster_cli import qemu

SOURCE = (Path(__file__).parent / "state/host.c").read_text()
NAMES = re.findall(r"^ +TEST\((\w+)\),", SOURCE, re.M)

# QEMU's options, and the features that are left. It has no SME without SVE.
CPUS = {
    "pauth-impdef=on": "sve sme pauth pmu",
    "pauth-impdef=on,sve=off": "pauth pmu",
    "pauth-impdef=on,sme=off": "sve pauth pmu",
    "pauth=off": "sve sme pmu",
    "pauth-impdef=on,pmu=off": "sve sme pauth",
}


@pytest.fixture(scope="module")
def console(run_qemu, image):
    @functools.cache
    def on(options: str) -> str:
        try:
            return run_qemu(image("state-host"), cpu=f"max,x-rme=on,{options}")
        except qemu.QemuError as error:  # once, not again for each test
            return f"{error.output}\n{error}"
    return on


@pytest.mark.parametrize("options", CPUS)
def test_the_cpu_has_the_intended_features(console, options):
    assert f"cpu has: {CPUS[options]}" in console(options).splitlines(), console(options)


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("options", CPUS)
def test_state(console, options, name):
    assert f"ok {name}" in console(options).splitlines(), console(options)


def test_vectors_were_tried_at_several_lengths(console):
    output = console("pauth-impdef=on")
    lengths = {side: list(map(int, re.findall(rf"^{side}: .* (\d+) bits", output, re.M)))
               for side in ("host", "realm")}
    assert lengths == {"host": [128, 512, 2048, 128, 2048, 512], "realm": [128, 256, 2048]}


def test_each_sides_counters_stop_while_the_other_runs(run_qemu, image):
    output = run_qemu(image("state-host"), append="icount", icount=True, cpus=1)
    assert "ok each_sides_counters_stop_while_the_other_runs" in output.splitlines(), output
