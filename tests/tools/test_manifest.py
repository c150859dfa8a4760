"""The TOML manifest: what it means, however it is saved, and what each mistake is told."""

import struct

import pytest

from aster_cli import manifest
from aster_cli.errors import AsterError
from aster_cli.service import Part, Service

SMALLEST = 'name = "adder"\nversion = 3\npayload = "my code.bin"\n'
FULL = SMALLEST + '''# Größe
debug = true
memory = "8M"
window = "128K"
cpus = 2
devices = ["net", "block"]
initrd = "initrd"
interface = "IAdder.aidl"
load_address = 0x8020_0000
command_line = "a=b c"
'''
MEANING = Service("adder", 3, Part(b"code", 0x8020_0000), Part(b"root", 0x807F_F000),
                  Part(b"aidl"), debug=True, devices=("block", "net"), cpus=2, memory=8 << 20,
                  window=128 << 10, command_line="a=b c")


@pytest.fixture
def load(tmp_path):
    linux = struct.pack("<8xQQ32x4s4x", 0, 30 << 20, b"ARM\x64")
    for name, data in {"my code.bin": b"code", "initrd": b"root", "IAdder.aidl": b"aidl",
                       "empty": b"", "a.elf": b"\x7fELF", "a.gz": b"\x1f\x8b\x08", "Image": linux,
                       "big": bytes((2 << 20) + 1)}.items():
        (tmp_path / name).write_bytes(data)

    def run(content):
        path = tmp_path / "service.toml"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return manifest.load(path)
    return run


def changed(line):
    key = line.split()[0]
    kept = [old for old in SMALLEST.splitlines() if old.split()[0] != key]
    return "\n".join([*kept, line]) + "\n"


def test_defaults(load):
    assert load(SMALLEST) == Service("adder", 3, Part(b"code", 0x8000_0000), memory=2 << 20,
                                     window=64 << 10, cpus=1, debug=False, devices=())


@pytest.mark.parametrize("content", [
    FULL, "\ufeff" + FULL, FULL.replace("\n", "\r\n"), FULL.replace("\n", "\r"), FULL.rstrip(),
    FULL.encode("utf-16"), ("\ufeff" + FULL).encode("utf-16-be"), FULL.encode("utf-32"),
    FULL.replace(" = ", "="), "\n\n" + FULL.replace(" = ", "\t =  ").replace("\n", " \n\n\t"),
    FULL.replace('"', "'"), FULL.replace('"8M"', '" 8 MiB "').replace('"128K"', '"128kb"'),
    FULL.replace('"8M"', "0x800000").replace('"128K"', '"131072"')], ids=lambda _: "")
def test_every_spelling_reads_the_same(load, content):
    assert load(content) == MEANING


def test_linux_goes_above_the_window_and_gets_a_gic(load):
    linux = load(changed('payload = "Image"') + 'initrd = "initrd"\nwindow = "3M"')
    assert (linux.payload.address, linux.initrd.address) == (0x8040_0000, 0x8FFF_F000)
    assert linux.devices == ("gic",)


@pytest.mark.parametrize("content, message", [
    ("", "name: this key is required"),
    ('name = "a"', "version: this key is required"),
    ('name = "a"\nversion = 1', "payload: this key is required"),
    (changed("name = 7"), "name: expected text in quotes"),
    (changed('name = "my adder"'), "name: 'my adder' is not 1 to 31"),
    (changed(f'name = "{"a" * 32}"'), "name: .* is not 1 to 31"),
    (changed('name = "a\\n"'), "name: .* is not 1 to 31"),
    (changed("name = adder"), ":3: name: .*go in quotes"),
    (changed("name = “adder”"), r":3: name: .*U\+201C"),
    (changed('name = "adder'), ":3: name: "),
    (changed('version = "3"'), "version: expected a whole number"),
    (changed("version = 1.2"), "version: expected a whole number"),
    (changed("version = true"), "version: expected a whole number"),
    (changed("version = -1"), "version: -1 is not between 0 and 4294967295"),
    (changed("version = 0x100000000"), "version: 4294967296 is not between"),
    (SMALLEST + "version = 4\n", ":4: version: this key is given twice"),
    (changed('payload = "absent"'), "payload: .*absent: No such file"),
    (changed('payload = "."'), "payload: .*Is a directory"),
    (changed('payload = "out\\bin"'), "payload: .*write folders with /"),
    (changed('payload = "empty"'), "payload: .*is empty"),
    (changed('payload = "a.elf"'), "payload: this is an ELF file"),
    (changed('payload = "a.gz"'), "payload: this file is compressed"),
    (changed('payload = "big"'), "memory: 2M is too little: the files reach up to 4M"),
    (changed('payload = "Image"') + 'memory = "44M"', "memory: 44M is too little.* 46M"),
    (changed('payload = "Image"') + "load_address = 0x80000000", "load_address: a Linux Image"),
    (changed('debug = "no"'), "debug: expected true or false"),
    (changed("memory = 2M"), ":4: memory: .*go in quotes"),
    (changed("memory = 64"), "memory: 64 is not a positive multiple of 2M"),
    (changed('memory = "1,024M"'), "memory: expected a size"),
    (changed('memory = "4G"'), "memory: 4G is more than 2G"),
    (changed("window = 0"), "window: 0 is not a positive multiple of 4K"),
    (changed('window = "4M"'), "window: 4M is more than the memory, 2M"),
    (changed("cpus = 17"), "cpus: 17 is not between 1 and 16"),
    (changed('devices = "net"'), "devices: expected a list"),
    (changed('devices = ["gpu"]'), "devices: 'gpu' is not one of gic, block, net"),
    (changed("devices = [[]]"), r"devices: \[\] is not one of"),
    (changed('devices = ["console"]'), "devices: the console comes with debug"),
    (changed('devices = [\n"net"\n"block"]'), ":6: devices: "),
    (changed("load_address = 0x80000004"), "load_address: 0x80000004 is not a multiple of 4K"),
    (changed("load_address = 0x80200000"), "memory: 2M is too little"),
    (changed('command_line = "a\\u0000b"'), "command_line: .*unprintable"),
    (changed(f'command_line = "{"é" * 1024}"'), "command_line: .*longer than 2047 bytes"),
    (changed('Memory = "2M"'), "Memory: no such key; did you mean memory"),
    (changed("colour = 1"), "colour: no such key; the keys are name, version"),
    ("```toml\n" + SMALLEST, ":1: expected key = value, not '```toml'"),
    ("[service]\n" + SMALLEST, r"\[service\]: a manifest has no tables"),
    (FULL.encode("cp1252"), ":4: this is not UTF-8 text"),
    (SMALLEST.encode("utf-16-le"), "UTF-16 without a byte-order mark"),
], ids=lambda value: value[:30] if isinstance(value, str) and "\n" not in value else "")
def test_a_mistake_names_the_key_and_the_cause(load, content, message):
    with pytest.raises(AsterError, match=f"service.toml.*{message}") as caught:
        load(content)
    assert "\n" not in str(caught.value)
