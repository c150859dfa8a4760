"""Make a folder with a working service: an interface, one C file and a CMakeLists.txt.

Example:
  aster new hello && aster run hello greet world
"""

import argparse
import re
import shlex
from pathlib import Path

from aster_cli import aidl, service, stubs
from aster_cli.errors import AsterError

# The names of targets that CMake or the kit has.
TAKEN = ("all", "base", "clean", "edit_cache", "gcc", "help", "install", "preinstall",
         "rebuild_cache")

INTERFACE = """\
interface {interface} {{
    const int NO_NAME = 1;

    String greet(String name);

    /** Adds to a total that the host can neither read nor change, and returns it. */
    long count(int amount);
}}
"""

SOURCE = """\
#include <string.h>

#include "{interface}.h" /* made from {interface}.aidl */

sbs_status {prefix}_greet(const char *name, const char **result) {{
    static const char hello[] = "Hello, ";
    const size_t length = strlen(name);

    if (length == 0) {{
        return sbs_fail({macro}_NO_NAME, "the name is empty");
    }}
    /* A result must outlive this function. Scratch memory lasts until the reply has been sent. */
    char *text = sbs_scratch(sizeof(hello) + length);
    if (text == NULL) {{
        return sbs_fail(-1, "out of memory");
    }}
    memcpy(text, hello, strlen(hello));
    memcpy(text + strlen(hello), name, length);
    *result = text;
    return SBS_OK;
}}

sbs_status {prefix}_count(int32_t amount, int64_t *result) {{
    static int64_t total;

    total += amount;
    sbs_log("the total is now %ld", total); /* shown by aster run --debug */
    *result = total;
    return SBS_OK;
}}
"""

PROJECT = """\
cmake_minimum_required(VERSION 3.25)
project({name} LANGUAGES C)
find_package(Aster REQUIRED)

# Add BLOCK for sealed storage, and NET for the channel.
aster_service({name} INTERFACE {interface}.aidl SOURCES {name}.c VERSION 1)
"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, metavar="NAME",
                        help="a new or empty folder, whose own name becomes the service's")


def contents(name: str) -> dict[str, str]:
    if not re.fullmatch(rf"[A-Za-z][A-Za-z0-9_-]{{0,{service.MAX_NAME - 1}}}", name):
        raise AsterError(f"{name!r} cannot name a service: use a letter and then at most "
                         f"{service.MAX_NAME - 1} letters, digits, hyphens or underscores")
    interface = "I" + "".join(word[:1].upper() + word[1:] for word in re.split("[-_]", name))
    text = INTERFACE.format(interface=interface)
    prefix = stubs.prefix(aidl.parse(text.encode(), name))
    if name in TAKEN or prefix in stubs.RESERVED_PREFIXES:
        raise AsterError(f"the kit itself uses the name {name!r}; choose another")
    words = {"name": name, "interface": interface, "prefix": prefix, "macro": prefix.upper()}
    return {f"{interface}.aidl": text, f"{name}.c": SOURCE.format(**words),
            "CMakeLists.txt": PROJECT.format(**words)}


def run(args: argparse.Namespace) -> int:
    folder: Path = args.folder
    files = contents(folder.resolve().name)
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise AsterError(f"{folder} exists and is not an empty folder")
    folder.mkdir(parents=True, exist_ok=True)
    try:
        for name, text in files.items():
            (folder / name).write_text(text)
    except OSError:
        for name in files:
            (folder / name).unlink(missing_ok=True)
        raise
    print(f"Made {', '.join(files)} in {folder}. Try:")
    print(f"  aster run {shlex.quote(str(folder))} greet world")
    return 0
