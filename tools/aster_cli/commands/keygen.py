"""Make a key pair for signing services.

Writes the private key to FILE, readable by you alone, and the public key beside it as
NAME.pub.pem. Both are ordinary PEM files of an ECDSA P-384 key. No file is ever overwritten.

Example:
  aster keygen signer.pem
"""

import argparse
import os
from pathlib import Path

from aster_cli import files, keys
from aster_cli.errors import AsterError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="where the private key goes")


def run(args: argparse.Namespace) -> int:
    private = args.file
    public = private.parent / (private.name.removesuffix(".pem") + ".pub.pem")
    for path in (private, public):
        if os.path.lexists(path):
            raise AsterError(f"{path} exists, and a key is never overwritten; choose another name")

    key = keys.generate()
    files.create(private, keys.private_pem(key), files.PRIVATE)
    try:
        files.create(public, keys.public_pem(key.public_key()))
    except AsterError:
        private.unlink()
        raise
    print(f"private key  {private}\npublic key   {public}")
    print(f"signer       {keys.signer_id(key.public_key()).hex()}")
    return 0
