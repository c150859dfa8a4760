"""Parses the subset of Android's interface language that services use (docs/services.md)."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import NoReturn

from aster_cli.errors import AsterError, UsageError

TYPES = ("int", "long", "boolean", "String", "byte[]")
FIRST_CODE = 1  # Binder's FIRST_CALL_TRANSACTION
LAST_METHOD_ID = 16777114

UNSUPPORTED = {
    "import": "imports are", "parcelable": "parcelables are", "enum": "enums are",
    "union": "unions are", "oneway": "oneway calls are", "@": "annotations are",
    "out": "out parameters are", "inout": "inout parameters are", "<": "generic types are",
}
# AIDL's own keywords, and those of Java, which Android's compiler refuses as names.
KEYWORDS = frozenset("""
    abstract assert boolean break byte case catch char class const continue cpp_header default do
    double else enum extends false final finally float for goto if implements import in inout
    instanceof int interface long native new null oneway out package parcelable private protected
    public return short static strictfp super switch synchronized this throw throws transient true
    try union void volatile while""".split())
BINDER_METHODS = ("asBinder", "getInterfaceHash", "getInterfaceVersion", "getTransactionName")

TOKEN = re.compile(r"\s+|//[^\n]*|/\*.*?\*/|(?P<token>/\*|-?\w+|.)", re.DOTALL | re.ASCII)
END = "the end of the file"


@dataclass(frozen=True)
class Parameter:
    type: str
    name: str


@dataclass(frozen=True)
class Method:
    result: str  # one of TYPES, or "void"
    name: str
    parameters: tuple[Parameter, ...]
    code: int
    line: int

    def __str__(self) -> str:
        parameters = ", ".join(f"{each.type} {each.name}" for each in self.parameters)
        return f"{self.result} {self.name}({parameters})"


@dataclass(frozen=True)
class Constant:
    name: str
    value: int
    line: int


@dataclass(frozen=True)
class Interface:
    name: str
    descriptor: str  # the name with its package
    methods: tuple[Method, ...]
    constants: tuple[Constant, ...]
    file: str
    line: int

    def method(self, name: str) -> Method:
        for method in self.methods:
            if method.name == name:
                return method
        names = ", ".join(method.name for method in self.methods)
        raise UsageError(f"{self.name} has no method {name!r}; it has {names}")


class Parser:
    def __init__(self, text: str, file: str) -> None:
        self.file = file
        self.tokens: list[tuple[str, int]] = []
        self.position = 0
        line = 1
        for match in TOKEN.finditer(text):
            if match["token"] is not None:
                self.tokens.append((match["token"], line))
            line += match[0].count("\n")
        self.tokens.append((END, self.tokens[-1][1] if self.tokens else 1))

    @property
    def token(self) -> str:
        return self.tokens[self.position][0]

    @property
    def line(self) -> int:
        return self.tokens[self.position][1]

    def fail(self, message: str, line: int | None = None) -> NoReturn:
        raise AsterError(f"{self.file}:{line or self.line}: {message}")

    def unexpected(self, wanted: str) -> NoReturn:
        if self.token in UNSUPPORTED:
            self.fail(f"{UNSUPPORTED[self.token]} not supported")
        if self.token == "/*":
            self.fail("this comment never ends")
        self.fail(f"expected {wanted}, found {END if self.token == END else repr(self.token)}")

    def take(self) -> str:
        self.position += 1
        return self.tokens[self.position - 1][0]

    def accept(self, token: str) -> bool:
        return self.token == token and bool(self.take())

    def expect(self, token: str) -> None:
        if not self.accept(token):
            self.unexpected(repr(token))

    def at_word(self) -> bool:
        return re.fullmatch(r"[A-Za-z_]\w*", self.token, re.ASCII) is not None

    def name(self, what: str) -> str:
        if self.token in KEYWORDS:
            self.fail(f"'{self.token}' is a keyword, so it cannot be {what}")
        if not self.at_word():
            self.unexpected(what)
        return self.take()

    def number(self, lowest: int, highest: int) -> int:
        if not re.fullmatch(r"0|-?[1-9][0-9]{0,19}|0[xX][0-9a-fA-F]+", self.token):
            self.unexpected("a number")
        if not lowest <= int(self.token, 0) <= highest:
            self.fail(f"{self.token} is not between {lowest} and {highest}")
        return int(self.take(), 0)

    def type(self, *others: str) -> str:
        if not self.at_word() or self.token in UNSUPPORTED:
            self.unexpected("a type")
        line, name = self.line, self.take()
        while self.accept("["):
            self.expect("]")
            name += "[]"
        if name not in TYPES + others:
            self.fail(f"the type '{name}' is not supported here; use {', '.join(TYPES)}", line)
        return name

    def parameter(self, earlier: list[Parameter]) -> Parameter:
        directed = self.accept("in")
        kind = self.type()
        if kind == "byte[]" and not directed:
            self.fail("an array parameter needs a direction: write 'in byte[]'")
        if any(self.token == each.name for each in earlier):
            self.fail(f"there are two parameters named '{self.token}'")
        return Parameter(kind, self.name("a parameter's name"))

    def method(self, earlier: list[Method]) -> tuple[Method, bool]:
        """Also says whether the method has an explicit ID."""
        line, result, name = self.line, self.type("void"), self.name("a method's name")
        parameters: list[Parameter] = []
        self.expect("(")
        while not self.accept(")"):
            if parameters and not self.accept(","):
                self.unexpected("',' or ')'")
            parameters.append(self.parameter(parameters))
        has_id = self.accept("=")
        code = FIRST_CODE + (self.number(0, LAST_METHOD_ID) if has_id else len(earlier))
        self.expect(";")

        if name in BINDER_METHODS:
            self.fail(f"the name '{name}' belongs to Binder", line)
        if any(name == each.name for each in earlier):
            self.fail(f"there are two methods named '{name}'", line)
        return Method(result, name, tuple(parameters), code, line), has_id

    def constant(self, earlier: list[Constant]) -> Constant:
        if not self.accept("int"):
            self.fail("only constants of type int are supported")
        line, name = self.line, self.name("a constant's name")
        if any(name == each.name for each in earlier):
            self.fail(f"there are two constants named '{name}'", line)
        self.expect("=")
        value = self.number(-2**31, 2**31 - 1)
        self.expect(";")
        return Constant(name, value, line)

    def members(self) -> tuple[list[Method], list[Constant]]:
        methods: list[Method] = []
        constants: list[Constant] = []
        styles = set()
        while not self.accept("}"):
            if self.token == END:
                self.unexpected("'}'")
            if self.accept("const"):
                constants.append(self.constant(constants))
                continue
            method, has_id = self.method(methods)
            styles.add(has_id)
            if len(styles) > 1:
                self.fail("either all methods have an ID or none has", method.line)
            if any(method.code == each.code for each in methods):
                self.fail("an earlier method has this ID", method.line)
            methods.append(method)
        return methods, constants

    def interface(self) -> Interface:
        package = []
        if self.accept("package"):
            package.append(self.name("a package's name"))
            while self.accept("."):
                package.append(self.name("a package's name"))
            self.expect(";")
        self.expect("interface")
        line, name = self.line, self.name("the interface's name")
        self.expect("{")
        methods, constants = self.members()
        if self.token != END:
            self.unexpected(END)
        if not methods:
            self.fail("the interface has no method", line)
        return Interface(name, ".".join([*package, name]), tuple(methods), tuple(constants),
                         self.file, line)


def parse(source: bytes, file: str) -> Interface:
    """`file` is only for messages."""
    try:
        return Parser(source.decode().removeprefix("\ufeff"), file).interface()
    except UnicodeDecodeError as error:
        line = source.count(b"\n", 0, error.start) + 1
        raise AsterError(f"{file}:{line}: this is not UTF-8 text") from None


def load(file: Path) -> Interface:
    interface = parse(file.read_bytes(), str(file))
    if file.name != f"{interface.name}.aidl":
        raise AsterError(f"{file}:{interface.line}: the file must be named {interface.name}.aidl")
    return interface
