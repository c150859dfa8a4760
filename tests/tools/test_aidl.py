"""The interface language, its stubs, and the Python side of the wire format."""

import shutil
import struct
import subprocess

import pytest

from aster_cli import aidl, parcel, paths, stubs, words
from aster_cli.errors import AsterError

WHOLE_SUBSET = """\
// A comment, and /* another */
package org.example;

/** Every form that the subset has. */
interface IWholeSubset {
    const int MASK = 0x7F;
    const int lowestValue = -2147483648;
    void nothing() = 7;
    byte[] everything(int a, long b, boolean c, String d, in byte[] e, in String f) = 0;
    String getURLPath(int result, int client, int unsigned, int aB, int a_b, int call) = 16777114;
}
"""


def android_accepts(file, root, output):
    result = subprocess.run(["aidl", "--lang=java", f"-I{root}", "-o", output, file],
                            capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    return next(output.rglob(f"{file.stem}.java")).read_text()


@pytest.fixture
def whole_subset(tmp_path):
    file = tmp_path / "org/example/IWholeSubset.aidl"
    file.parent.mkdir(parents=True)
    file.write_text(WHOLE_SUBSET)
    return file


def test_android_accepts_every_interface_in_the_tree(aster, tmp_path):
    aster("new", tmp_path / "my-service")
    files = [file for folder in (paths.root() / "examples", paths.root() / "tests", tmp_path)
             for file in folder.rglob("*.aidl")]
    assert len(files) >= 6
    for file in files:
        java = android_accepts(file, file.parent, tmp_path / "java")
        assert f'DESCRIPTOR = "{aidl.load(file).descriptor}"' in java


def test_android_gives_the_same_codes_and_descriptor(whole_subset, tmp_path):
    other = shutil.copy(paths.root() / "tests/unit/rpc/IEveryType.aidl", tmp_path)
    for file in (whole_subset, tmp_path / other):
        java, interface = android_accepts(file, tmp_path, tmp_path / "java"), aidl.load(file)
        assert f'DESCRIPTOR = "{interface.descriptor}"' in java
        for method in interface.methods:
            assert (f"TRANSACTION_{method.name} = (android.os.IBinder.FIRST_CALL_TRANSACTION + "
                    f"{method.code - 1})") in java


def test_stubs_compile_whatever_the_parameters_are_called(aster, whole_subset, tmp_path):
    aster("stubs", whole_subset, "-o", tmp_path / "a b")
    assert "whole_subset_get_url_path(" in (tmp_path / "a b/IWholeSubset.h").read_text()
    subprocess.run(["gcc", "-fsyntax-only", "-Wall", "-Wextra", "-Werror",
                    f"-I{paths.root()}/include", *(tmp_path / "a b").glob("*.c")], check=True)


@pytest.mark.parametrize("member, message", [
    ("float f();", "the type 'float' is not supported"),
    ("void f(in int[] a);", "the type 'int[]' is not supported"),
    ("List<String> f();", "the type 'List' is not supported"),
    ("void f(void a);", "the type 'void' is not supported"),
    ("void f(byte[] a);", "write 'in byte[]'"),
    ("void f(out byte[] a);", "out parameters are not supported"),
    ("oneway void f();", "oneway calls are not supported"),
    ("@nullable String f();", "annotations are not supported"),
    ("parcelable P;", "parcelables are not supported"),
    ('const String S = "s";', "only constants of type int"),
    ("const int N = 2147483648;", "is not between"),
    ("const int N = 010;", "expected a number"),
    ("void first();", "two methods named 'first'"),
    ("void First();", "the C name x_first would be used twice"),
    ("void clientFirst();", "the C name x_client_first would be used twice"),
    ("void f(int a, int a);", "two parameters named 'a'"),
    ("void f(int a,);", "expected a type, found ')'"),
    ("void f(int a int b);", "expected ',' or ')'"),
    ("void f(int class);", "'class' is a keyword"),
    ("void f() = 3;", "either all methods have an ID or none"),
    ("void asBinder();", "belongs to Binder"),
    ("void é();", "expected a method's name, found 'é'"),
    ("void f() }", "expected ';'"),
    ("} interface IY {", "expected the end of the file"),
    ("/* void f();", "this comment never ends"),
])
def test_unsupported_syntax_is_named_with_its_file_and_line(member, message):
    source = f"/* Two\r\nlines */ interface IX {{\n  void first();\n  {member}\n}}\n"
    with pytest.raises(AsterError) as caught:
        stubs.generate(aidl.parse(source.encode(), "IX.aidl"))
    assert str(caught.value).startswith("IX.aidl:4: ") and message in str(caught.value)


@pytest.mark.parametrize("name, source, message", [
    ("IX", b"", ":1: expected 'interface', found the end of the file"),
    ("IX", b"\nimport a.B;", ":2: imports are not supported"),
    ("IX", b"interface IX {}", ":1: the interface has no method"),
    ("IX", b"interface IX { void a() = 1;\nvoid b() = 1; }", ":2: an earlier method has this ID"),
    ("IX", b"\n\n\xff", ":3: this is not UTF-8 text"),
    ("IY", b"\xef\xbb\xbfinterface IX { void a(); }", ":1: the file must be named IX.aidl"),
    ("ISbs", b"interface ISbs { void log(); }", ":1: names that begin with sbs_ belong"),
])
def test_a_bad_file_gets_one_line_and_no_stubs(aster, tmp_path, name, source, message):
    file = tmp_path / f"{name}.aidl"
    file.write_bytes(source)
    result = aster("stubs", file, "-o", tmp_path / "out", status=1)
    assert result.stderr.startswith(f"aster: {file}{message}") and result.stderr.count("\n") == 1
    assert not (tmp_path / "out").exists()


def test_no_start_of_a_file_is_taken_for_the_whole():
    for size in range(WHOLE_SUBSET.rindex("}")):
        with pytest.raises(AsterError):
            aidl.parse(WHOLE_SUBSET[:size].encode(), "IWholeSubset.aidl")


def test_a_request_s_bytes():
    interface = aidl.parse(b"interface I { void f(long a, String b, in byte[] c, boolean d); }", "")
    assert parcel.request(interface, interface.method("f"), [-2, "😀", b"\7", True]).hex(" ", 4) == (
        "01000000 01000000 01000000 49000000 feffffff ffffffff "
        "02000000 3dd800de 00000000 01000000 07000000 01000000")


@pytest.mark.parametrize("kind, reply", [
    ("void", b""), ("void", bytes(8)), ("long", bytes(8)), ("boolean", struct.pack("<ii", 0, 2)),
    ("byte[]", struct.pack("<ii", 0, -1)), ("byte[]", struct.pack("<ii4x", 0, 5)),
    ("String", struct.pack("<ii", 0, -1)), ("String", struct.pack("<iiHH", 0, 1, 0xD800, 0)),
    ("String", struct.pack("<iiHH", 0, 1, 65, 65)), ("void", struct.pack("<ii4xi", -8, 0, 0)),
])
def test_a_malformed_reply_is_an_error(kind, reply):
    with pytest.raises(parcel.CallError, match="the reply is malformed"):
        parcel.result(kind, reply)


def test_words_become_values(tmp_path):
    (tmp_path / "a b").write_bytes(b"\0\n")
    cases = [("int", "-0x10", -16), ("long", "010", 10), ("boolean", "False", False),
             ("String", "@x", "@x"), ("byte[]", "0A ff", b"\n\xff"), ("byte[]", "", b""),
             ("byte[]", f"@{tmp_path}/a b", b"\0\n")]
    assert [words.parse(kind, word) for kind, word, _ in cases] == [value for *_, value in cases]
    assert words.show("a\x1b\nb", for_terminal=True) == "a\\x1b\nb"
