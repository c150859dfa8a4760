"""Text for people: reads their files, however an editor saved them, and prints tables."""

import codecs
from collections.abc import Iterable
from pathlib import Path

from aster_cli.errors import AsterError

# UTF-32's mark begins with UTF-16's, so it comes first.
MARKS = ((codecs.BOM_UTF32_LE, "utf-32"), (codecs.BOM_UTF32_BE, "utf-32"),
         (codecs.BOM_UTF16_LE, "utf-16"), (codecs.BOM_UTF16_BE, "utf-16"))


def read(path: Path) -> str:
    return decode(path.read_bytes(), path)


def decode(data: bytes, path: Path) -> str:
    """UTF-8, or what a byte-order mark says. Every line of the result ends in a plain newline."""
    encoding = next((name for mark, name in MARKS if data.startswith(mark)), "utf-8")
    try:
        content = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise AsterError(f"{path}:{line}: this is not {encoding.upper()} text; "
                         "save the file as UTF-8") from None
    if "\0" in content:
        raise AsterError(f"{path} is not text, or is UTF-16 without a byte-order mark; "
                         "save it as UTF-8")
    return content.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


def table(rows: Iterable[tuple[str, object]]) -> str:
    """Two columns. A value may be a stranger's, so no control character of it gets through."""
    return "\n".join(f"{name:<14}{value if str(value).isprintable() else ascii(value)}"
                     for name, value in rows)
