"""Show what a service file holds, or how a firmware image is provisioned.

A service file's signature and digests are checked first; the exit status is 0 only if they hold.
The device secret of a firmware image is never shown.

Example:
  aster inspect adder.svc
  aster inspect --json build/aster.bin
"""

import argparse
import json
from pathlib import Path
from typing import Any

from aster_cli import image, provisioning, service, text
from aster_cli.manifest import format_size


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE",
                        help="a service file, aster.bin or bl31.bin")
    parser.add_argument("--json", action="store_true", help="print the result as JSON")


def service_rows(report: dict[str, Any]) -> list[tuple[str, object]]:
    rows: list[tuple[str, object]] = [
        ("name", report["name"]), ("version", report["version"]),
        ("debug", "yes" if report["debug"] else "no"), ("signer", report["signer"]),
        ("manifest", report["manifest_sha256"]), ("cpus", report["cpus"]),
        ("memory", format_size(report["memory"])), ("window", format_size(report["window"])),
        ("devices", ", ".join(report["devices"]) or "none")]
    if report["command_line"]:
        rows.append(("command line", report["command_line"]))
    for name, part in report["parts"].items():
        place = f" at {part['address']:#x}" if part["address"] else ""
        rows.append((name, f"{part['sha256']}  {part['size']} bytes{place}"))
    return [*rows, ("signature", "good")]


def run(args: argparse.Namespace) -> int:
    with args.file.open("rb") as file:
        is_firmware = file.read(16)[8:] in (b"ASTERMON", b"ASTERRMM")
    if is_firmware:
        report = provisioning.describe(image.read(args.file))
        rows = provisioning.rows(report)
    else:
        report = service.read(args.file).describe()
        rows = service_rows(report)
    print(json.dumps(report, indent=2) if args.json else text.table(rows))
    return 0
