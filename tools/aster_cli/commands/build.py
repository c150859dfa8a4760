"""Build the firmware, the reference host and the examples.

On Debian it first installs what is missing. These environment variables are read:
  ASTER_BUILD_DIR                    the build folder (build/ in the checkout)
  ASTER_MBEDTLS_DIR, ASTER_DTC_DIR   source trees of Mbed TLS 3.6 and dtc 1.7, in place of Debian's
  CROSS_COMPILE                      another compiler's prefix, such as aarch64-none-elf-

Example:
  aster build
"""

import argparse

from aster_cli import build


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("targets", nargs="*", metavar="TARGET", help="build only these targets")
    parser.add_argument("--tests", action="store_true", help="build the native tests too")


def run(args: argparse.Namespace) -> int:
    folder = build.firmware(*args.targets)
    if args.tests:
        build.native()
    print(folder if args.targets else folder / "aster.bin")
    return 0
