"""The kinds of value that the options of several commands take, as argparse types."""

import argparse
from collections.abc import Callable


def among(choices: range) -> Callable[[str], int]:
    def convert(word: str) -> int:
        if not word.isdecimal() or int(word) not in choices:
            kind = "number" if choices.step == 1 else f"multiple of {choices.step}"
            raise argparse.ArgumentTypeError(
                f"{word!r} is not a {kind} from {choices[0]} to {choices[-1]}")
        return int(word)
    return convert


positive = among(range(1, 2**31))
port = among(range(1, 2**16))


def hexadecimal(word: str) -> bytes:
    """A challenge or a digest."""
    try:
        value = bytes.fromhex(word.strip().lower().removeprefix("0x"))
    except ValueError:
        value = b""
    if not 0 < len(value) <= 64:
        raise argparse.ArgumentTypeError(f"{word!r} is not 1 to 64 bytes in hexadecimal")
    return value
