"""A call's arguments and results, as they are written on a command line."""

import re
from collections.abc import Sequence
from pathlib import Path

from aster_cli import parcel
from aster_cli.aidl import Method
from aster_cli.errors import UsageError


def parse(kind: str, word: str) -> parcel.Value:
    if kind == "String":
        return word
    if kind == "boolean":
        if word.lower() not in ("true", "false"):
            raise ValueError("is not true or false")
        return word.lower() == "true"
    if kind == "byte[]":
        if word.startswith("@"):
            return Path(word[1:]).read_bytes()
        if not re.fullmatch(r"\s*(?:[0-9a-fA-F]{2}\s*)*", word, re.ASCII):
            raise ValueError("is neither pairs of hexadecimal digits nor @FILE")
        return bytes.fromhex(word)
    if not re.fullmatch(r"[-+]?([0-9]{1,100}|0[xX][0-9a-fA-F]+)", word):
        raise ValueError("is not a whole number")
    return int(word, 16 if "x" in word.lower() else 10)


def arguments(method: Method, words: Sequence[str]) -> list[parcel.Value]:
    parcel.check_count(method, len(words))
    values = []
    for parameter, word in zip(method.parameters, words):
        where = f"{method.name}: {parameter.name}: {word[:80]!r}"
        try:
            values.append(parse(parameter.type, word))
        except ValueError as error:
            raise UsageError(f"{where} {error}") from None
        except OSError as error:
            raise UsageError(f"{where}: {error.strerror}") from None
    return values


def show(result: parcel.Value | None, for_terminal: bool) -> str:
    if result is None:
        return "ok"
    if isinstance(result, bool):
        return str(result).lower()
    if isinstance(result, bytes):
        return result.hex()
    if isinstance(result, str) and for_terminal:
        return "\n".join(parcel.printable(line) for line in result.split("\n"))
    return str(result)
