"""Changing and describing the policy in a firmware image."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from aster_cli import image, keys
from aster_cli.errors import AsterError


def signer(word: str) -> bytes:
    """From a PEM file's name, or from the hexadecimal that aster prints."""
    if re.fullmatch(r"[0-9A-Fa-f]{64}", word):
        return bytes.fromhex(word)
    return keys.signer_id(keys.load_public(Path(word)))


def amend(policy: image.Policy, trust: Sequence[str], distrust: Sequence[str],
          minimums: Mapping[str, int], mode: str | None) -> image.Policy:
    signers = dict.fromkeys([*policy.signers, *map(signer, trust)])
    for unwanted, word in {signer(word): word for word in distrust}.items():
        if unwanted not in signers:
            raise AsterError(f"{word} is not one of the image's signers; aster inspect lists them")
        del signers[unwanted]

    flags = policy.flags
    if mode is not None:
        flags = flags & ~image.SANDBOX_ONLY | (image.SANDBOX_ONLY if mode == "sandbox-only" else 0)
    limits = {name: least for name, least in {**policy.minimums, **minimums}.items() if least}
    return image.Policy(flags, tuple(signers), limits)


def describe(firmware: image.Firmware) -> dict[str, Any]:
    """Without the secret: `device` is the SHA-256 of the platform's public key."""
    policy = firmware.policy
    return {"kind": "firmware", "format": image.VERSION,
            "development": bool(policy.flags & image.DEVELOPMENT),
            "policy": "sandbox-only" if policy.flags & image.SANDBOX_ONLY else "mixed",
            "device": keys.signer_id(firmware.platform_key()).hex(),
            "signers": [digest.hex() for digest in policy.signers], "minimums": policy.minimums}


def rows(report: Mapping[str, Any]) -> list[tuple[str, object]]:
    return [("development", "yes" if report["development"] else "no"),
            ("policy", report["policy"]), ("device", report["device"]),
            *(("signer", digest) for digest in report["signers"] or ["none: no service can run"]),
            *(("minimum", f"{name} {least}") for name, least in report["minimums"].items())]
