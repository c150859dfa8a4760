"""Generate the C stubs of an .aidl interface.

For IName.aidl it writes IName.h, IName_service.c and IName_client.c. The build of a service does
this by itself.

Example:
  aster stubs examples/adder/IAdder.aidl --output /tmp/stubs
"""

import argparse
from pathlib import Path

from aster_cli import aidl, stubs


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("interface", type=Path, metavar="FILE", help="the .aidl file")
    parser.add_argument("-o", "--output", type=Path, default=Path(), metavar="FOLDER",
                        help="where the files go (default: here)")


def run(args: argparse.Namespace) -> int:
    files = stubs.generate(aidl.load(args.interface))
    args.output.mkdir(parents=True, exist_ok=True)
    for name, text in files.items():
        (args.output / name).write_text(text)
    return 0
