"""The caller's side of a service's wire format: requests and replies, laid out as in a Parcel."""

import struct
from collections.abc import Sequence

from aster_cli.aidl import Interface, Method
from aster_cli.errors import AsterError, UsageError

Value = int | bool | str | bytes

RPC_VERSION = 1
# enum rpc_exception in <aster/rpc.h>
WRONG_INTERFACE, MALFORMED, BAD_RESULT, UNSUPPORTED, SERVICE_ERROR = -1, -2, -5, -7, -8

PYTHON_TYPES = {"int": int, "long": int, "boolean": bool, "String": str, "byte[]": bytes}
NUMBER_SIZES = {"int": 4, "long": 8, "boolean": 4}
CALL_STATUS = 3


class CallError(AsterError):
    """The service answered with an error. `code` is its own number, with SERVICE_ERROR."""

    def __init__(self, exception: int, message: str, code: int | None = None) -> None:
        label = f"error {code}" if code is not None else "the call failed"
        super().__init__(f"{label}: {printable(message)}" if message else label, CALL_STATUS)
        self.exception = exception
        self.message = message
        self.code = code


def printable(text: str) -> str:
    """A service's words on one line, with nothing in them that a terminal would obey."""
    return "".join(each if each.isprintable() else ascii(each)[1:-1] for each in text)


def padded(data: bytes) -> bytes:
    return data + bytes(-len(data) % 4)


def encode(kind: str, value: Value) -> bytes:
    """Raises ValueError for a value that the type cannot hold."""
    if type(value) is not PYTHON_TYPES[kind]:
        raise ValueError(f"a Python {type(value).__name__} is not of type {kind}")
    if isinstance(value, bytes):
        return encode("int", len(value)) + padded(value)
    if isinstance(value, str):
        if any(each == "\0" or "\ud800" <= each <= "\udfff" for each in value):
            raise ValueError("a String must be valid Unicode without U+0000")
        units = value.encode("utf-16-le")
        return encode("int", len(units) // 2) + padded(units + b"\0\0")
    try:
        return value.to_bytes(NUMBER_SIZES[kind], "little", signed=True)
    except OverflowError:
        limit = 1 << 8 * NUMBER_SIZES[kind] - 1
        raise ValueError(f"the range of {kind} is {-limit} to {limit - 1}") from None


def check_count(method: Method, count: int) -> None:
    if count != len(method.parameters):
        wanted = len(method.parameters)
        raise UsageError(f"{method} takes {wanted} argument{'s' * (wanted != 1)}, not {count}")


def request(interface: Interface, method: Method, arguments: Sequence[Value]) -> bytes:
    check_count(method, len(arguments))
    parts = [struct.pack("<ii", RPC_VERSION, method.code), encode("String", interface.descriptor)]
    for parameter, argument in zip(method.parameters, arguments):
        try:
            parts.append(encode(parameter.type, argument))
        except ValueError as error:
            raise UsageError(f"{method.name}: {parameter.name}: {error}") from None
    return b"".join(parts)


class Reader:
    """Raises ValueError at anything malformed."""

    def __init__(self, data: bytes) -> None:
        self.data = data
        self.position = 0

    def take(self, size: int) -> bytes:
        start = self.position
        self.position += size + -size % 4
        if size < 0 or self.position > len(self.data):
            raise ValueError("a value does not fit in it")
        return self.data[start:start + size]

    def number(self, size: int = 4) -> int:
        return int.from_bytes(self.take(size), "little", signed=True)

    def string(self) -> str:
        text = self.take(2 * self.number() + 2).decode("utf-16-le")
        if not text.endswith("\0") or "\0" in text[:-1]:
            raise ValueError("a string is null or does not end at its terminator")
        return text[:-1]

    def value(self, kind: str) -> Value:
        if kind == "String":
            return self.string()
        if kind == "byte[]":
            return self.take(self.number())
        number = self.number(NUMBER_SIZES[kind])
        if kind == "boolean" and number not in (0, 1):
            raise ValueError("a boolean is neither 0 nor 1")
        return bool(number) if kind == "boolean" else number

    def error(self, exception: int) -> CallError:
        message = self.string()
        if self.number() != 0:
            raise ValueError("an error carries a stack trace")
        return CallError(exception, message, self.number() if exception == SERVICE_ERROR else None)


def result(kind: str, reply: bytes) -> Value | None:
    """The result in a reply, of type `kind` or "void". Raises CallError if it holds none."""
    reader = Reader(reply)
    try:
        exception = reader.number()
        error = reader.error(exception) if exception != 0 else None
        value = reader.value(kind) if error is None and kind != "void" else None
        if reader.position != len(reply):
            raise ValueError("it goes on after its last value")
    except ValueError as problem:
        raise CallError(MALFORMED, f"the reply is malformed: {problem}") from None
    if error is not None:
        raise error
    return value
