"""Sign a service: turn a manifest and its payload into one service file.

The manifest is TOML. It needs name, version and payload, and may have debug, memory, window, cpus,
devices, interface, initrd, command_line and load_address. An encrypted key's passphrase is asked
for, or taken from ASTER_KEY_PASSPHRASE.

Example:
  aster pack service.toml --key signer.pem -o adder.svc
"""

import argparse
from pathlib import Path

from aster_cli import files, keys, manifest, paths, process, service
from aster_cli.errors import AsterError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("manifest", type=Path, metavar="MANIFEST", help="the TOML manifest")
    parser.add_argument("--key", type=Path, metavar="PEM",
                        help="the signer's private key (default: the build's development key)")
    parser.add_argument("--payload", type=Path, metavar="FILE",
                        help="use this payload, whatever the manifest says")
    parser.add_argument("-o", "--output", type=Path, metavar="FILE",
                        help="the service file (default: NAME.svc)")


def development_key() -> Path:
    path = paths.build_dir() / "keys/signer.pem"
    if not path.exists():
        raise AsterError("give a key with --key, or run aster build to get a development key")
    process.progress(f"signing with the development key {path}")
    return path


def check_output(path: Path) -> None:
    """A slip in -o must not cost a key, a manifest or a payload."""
    if path.is_file():
        with path.open("rb") as file:
            if file.read(len(service.MAGIC)) not in (service.MAGIC, b""):
                raise AsterError(f"{path} exists and is not a service file; choose another name")


def run(args: argparse.Namespace) -> int:
    overrides = {"payload": args.payload} if args.payload else {}
    contents = manifest.load(args.manifest, **overrides)
    output = args.output or Path(f"{contents.name}.svc")
    check_output(output)
    files.replace(output, service.pack(contents, keys.load_private(args.key or development_key())))
    print(output)
    return 0
