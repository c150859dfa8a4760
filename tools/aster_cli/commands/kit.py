"""Print the folder of the service kit's CMake package, after building it.

Example:
  cmake -S hello -B hello/build --toolchain "$(aster kit)/toolchain.cmake"
"""

import argparse

from aster_cli import kit


def add_arguments(parser: argparse.ArgumentParser) -> None:
    pass


def run(args: argparse.Namespace) -> int:
    print(kit.package())
    return 0
