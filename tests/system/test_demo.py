"""aster demo: it passes on the real firmware, and fails when what it shows is not so."""

import re

import pytest

from aster_cli import keys


def test_the_demo_adds_verifies_and_stops_each_attack(aster):
    output = aster("demo", -4000000000, 42).stdout
    assert "-4000000000 + 42 = -3999999958: ok" in output
    assert len(re.findall(r"granule protection fault, ESR 0x960000[26]8: stop", output)) == 3
    steps = re.split(r"^\d\. ", output, flags=re.MULTILINE)[2:]
    assert len(steps) == 7
    for step in steps:
        assert re.search(r"^  control: .*: ok\n  attack: .*: stopped$", step, re.MULTILINE), step
    assert "FAILED" not in output


def test_the_demo_fails_with_another_device_and_without_the_probe(aster, build_dir, tmp_path):
    for name in ("images", "services", "aster.bin"):
        (tmp_path / name).symlink_to(build_dir / name)
    (tmp_path / "aster-debug.bin").symlink_to(build_dir / "aster.bin")
    (tmp_path / "keys").mkdir()
    (tmp_path / "keys/platform.pub.pem").write_bytes(keys.public_pem(keys.generate().public_key()))
    result = aster("demo", env={"ASTER_BUILD_DIR": str(tmp_path)}, status=1)
    assert re.search(r"platform signature .*: FAILED", result.stdout)
    assert re.search(r"reads an unshared one .*: FAILED", result.stdout)
    assert "Every control worked" not in result.stdout


@pytest.mark.parametrize("numbers", [[1], [1, "x"], [2**63 - 1, 1]])
def test_wrong_numbers_get_one_line(aster, numbers):
    assert aster("demo", *numbers, status=2).stderr.count("\n") == 1
