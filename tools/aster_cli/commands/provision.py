"""Set a firmware image's trusted signers, minimum versions, device secret and policy.

Reads aster.bin or bl31.bin, and writes a copy that you alone can read, since it holds the device
secret. What no option changes is kept. A file that holds another secret is not replaced without
--discard-secret, because all that was sealed under that secret would be lost.

Example:
  aster provision build/aster.bin -o device.bin --trust signer.pub.pem --minimum adder=2
  aster provision build/aster.bin -o device.bin --from device.bin     # a firmware update
"""

import argparse
import os
import re
from dataclasses import replace
from pathlib import Path

from aster_cli import files, image, keys, manifest, provisioning, service, text
from aster_cli.errors import AsterError


def minimum(word: str) -> tuple[str, int]:
    name, _, version = (part.strip() for part in word.partition("="))
    if not manifest.NAME.fullmatch(name):
        raise argparse.ArgumentTypeError(f"{name!r} is not {manifest.NAME_RULE}")
    if not re.fullmatch(r"[0-9]{1,10}", version) or int(version) > service.MAX_VERSION:
        raise argparse.ArgumentTypeError(
            f"{word!r} is not NAME=VERSION, with a version from 0 to {service.MAX_VERSION}")
    return name, int(version)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("image", type=Path, metavar="IMAGE", help="aster.bin or bl31.bin")
    parser.add_argument("-o", "--output", type=Path, metavar="FILE", required=True,
                        help="the provisioned image; it may be IMAGE itself")
    parser.add_argument("--from", type=Path, metavar="OLD", dest="old",
                        help="start from this image's secret and policy instead of IMAGE's")
    parser.add_argument("--platform-key", type=Path, metavar="PEM",
                        help="write the device's public key here, for aster verify")

    policy = parser.add_argument_group("the policy")
    policy.add_argument("--trust", action="append", default=[], metavar="SIGNER",
                        help="trust a PEM key, or a signer in hexadecimal (repeatable)")
    policy.add_argument("--distrust", action="append", default=[], metavar="SIGNER",
                        help="stop trusting one (repeatable)")
    policy.add_argument("--minimum", type=minimum, action="append", default=[], metavar="NAME=N",
                        help="refuse older versions of a service; 0 lifts the limit (repeatable)")
    policy.add_argument("--policy", choices=("mixed", "sandbox-only"),
                        help="whether standard realms may run beside sandboxes")
    policy.add_argument("--production", action="store_true",
                        help="leave development: needs a secret, and trusts only --trust's signers")

    secret = parser.add_argument_group("the device secret")
    source = secret.add_mutually_exclusive_group()
    source.add_argument("--secret", type=Path, metavar="FILE", help="use the 32 bytes in FILE")
    source.add_argument("--new-secret", type=Path, metavar="FILE",
                        help="make a random one, and keep a copy in this new file")
    secret.add_argument("--discard-secret", action="store_true",
                        help="replace the output even if it holds another secret")


def choose_secret(args: argparse.Namespace, current: bytes) -> bytes:
    if args.new_secret:
        if os.path.lexists(args.new_secret):
            raise AsterError(f"{args.new_secret} exists, and a secret is never overwritten; "
                             "--secret uses it")
        return os.urandom(image.SECRET_SIZE)
    if not args.secret:
        return current
    secret: bytes = args.secret.read_bytes()
    if len(secret) != image.SECRET_SIZE or len(set(secret)) == 1:
        raise AsterError(f"{args.secret} must hold just {image.SECRET_SIZE} random bytes; "
                         "--new-secret makes such a file")
    return secret


def check_outputs(args: argparse.Namespace, new: image.Firmware) -> None:
    outputs = [path for path in (args.output, args.new_secret, args.platform_key) if path]
    if len({os.path.realpath(path) for path in outputs}) != len(outputs):
        raise AsterError("the image, the new secret and the platform key each need their own file")
    for path in outputs:
        if not path.parent.is_dir():
            raise AsterError(f"cannot write {path}: there is no folder {path.parent}")
    key = args.platform_key
    if key and key.exists() and key.read_bytes() != keys.public_pem(new.platform_key()):
        raise AsterError(f"{key} exists, and a key is never overwritten; choose another name")

    if not args.output.exists() or args.output.stat().st_size == 0:
        return
    try:
        old = image.read(args.output)
    except AsterError as error:
        raise AsterError(f"the output is left as it is: {error}") from None
    if old.device_secret != new.device_secret and not args.discard_secret:
        raise AsterError(f"{args.output} holds another device secret; keep it with "
                         f"--from {args.output}, or lose it with --discard-secret")


def run(args: argparse.Namespace) -> int:
    firmware = image.read(args.image)
    start = image.read(args.old) if args.old else firmware
    secret = choose_secret(args, start.device_secret)
    policy = start.policy
    if args.production and policy.flags & image.DEVELOPMENT:
        if secret == start.device_secret or not args.trust:
            raise AsterError("--production needs --trust, and a secret other than the development "
                             "one: --new-secret or --secret")
        policy = replace(policy, flags=policy.flags & ~image.DEVELOPMENT, signers=())
    policy = provisioning.amend(policy, args.trust, args.distrust, dict(args.minimum), args.policy)
    firmware = replace(firmware, device_secret=secret, policy=policy)
    data = firmware.pack()
    check_outputs(args, firmware)

    if args.new_secret:  # first, so that no image ever holds a secret without its copy
        files.create(args.new_secret, secret, files.PRIVATE)
    files.replace(args.output, data, files.PRIVATE)
    if args.platform_key:
        files.replace(args.platform_key, keys.public_pem(firmware.platform_key()))
    print(text.table(provisioning.rows(provisioning.describe(firmware))))
    return 0
