"""A newcomer's first minutes, from the Debian package and from a clone: outside the checkout, in a
path with a space, and not as root. The clone's build also shows that images are reproducible."""

import os
import shutil
import subprocess
import tempfile
from pathlib import Path

import pytest

from aster_cli import build, paths

NOBODY = 65534
TRUSTED_IMAGES = ["monitor.bin", "rmm.bin", "loader.bin"]


def run(*command, **options):
    result = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, text=True,
                            timeout=1800, **options)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


class User:
    """An ordinary user with an empty home folder and a plain environment."""

    def __init__(self, home):
        self.home = home
        self.environment = {"HOME": str(home), "PATH": "/usr/bin:/bin"}
        self.identity = {}
        home.mkdir()
        if os.geteuid() == 0:
            os.chown(home, NOBODY, NOBODY)
            self.identity = {"user": NOBODY, "group": NOBODY, "extra_groups": []}

    def run(self, *command):
        return run(*command, cwd=self.home, env=self.environment, **self.identity)


@pytest.fixture(scope="module")
def place():
    """Not one of pytest's folders, which no other user can enter."""
    with tempfile.TemporaryDirectory(prefix="aster test ") as name:
        os.chmod(name, 0o755)
        yield Path(name)


@pytest.fixture(scope="module")
def package(place, build_dir):
    run("cpack", "--config", build_dir / "firmware/CPackConfig.cmake", "-B", place / "package")
    [deb] = (place / "package").glob("aster_*_all.deb")
    run("dpkg-deb", "--extract", deb, place / "the package")
    return place / "the package/usr"


@pytest.fixture(scope="module")
def from_package(place, package):
    return User(place / "package user"), package / "bin/aster"


@pytest.fixture(scope="module")
def from_clone(place):
    """A clone of the working tree as it is now, with the libraries' sources in another folder."""
    user = User(place / "clone user")
    git = ["git", "-c", "user.name=Test", "-c", "user.email=test@example.org",
           "--git-dir", place / "aster.git", "--work-tree", paths.root()]
    # Bare, or it would remember the checkout, which the user may not be able to enter.
    run("git", "init", "--bare", place / "aster.git")
    for arguments in (["add", "--all"], ["commit", "--no-gpg-sign", "-m", "Snapshot"]):
        run(*git, *arguments, cwd=paths.root())
    if user.identity:
        run("chown", "-R", str(NOBODY), place / "aster.git")
    for variable, tree in build.project_options().items():
        if variable in build.SOURCE_TREES:
            user.environment[variable] = str(shutil.copytree(tree, place / variable))
    user.run("git", "clone", (place / "aster.git").as_uri(), "my clone")
    return user, user.home / "my clone/tools/aster"


@pytest.mark.parametrize("origin", ["from_package", "from_clone"])
def test_demo_then_new_then_an_edit_then_run(request, origin):
    user, aster = request.getfixturevalue(origin)
    assert "1042" in user.run(aster, "demo", "1000", "42")
    user.run(aster, "new", "greeter")
    assert user.run(aster, "run", "greeter", "greet", "world") == "Hello, world\n"

    source = user.home / "greeter/greeter.c"
    source.write_text(source.read_text().replace("Hello, ", "Goodbye, "))
    assert user.run(aster, "run", "greeter", "greet", "world") == "Goodbye, world\n"


@pytest.mark.parametrize("name", TRUSTED_IMAGES)
def test_a_build_in_another_folder_gives_the_same_image(from_clone, build_dir, name):
    user, aster = from_clone
    other = Path(user.run(aster, "build").strip()).parent
    assert other != build_dir
    assert (other / "images" / name).read_bytes() == (build_dir / "images" / name).read_bytes()


def test_the_package_holds_no_secret(package, build_dir):
    secrets = [(build_dir / "keys/device-secret.bin").read_bytes(),
               (build_dir / "keys/signer.pem").read_bytes().splitlines()[2]]
    assert secrets[0] in (build_dir / "aster.bin").read_bytes()
    files = [file for file in package.rglob("*") if file.is_file()]
    assert package / "share/aster/prebuilt/images/monitor.bin" in files
    assert [file for file in files if any(s in file.read_bytes() for s in secrets)] == []


def test_each_user_gets_private_keys_that_last(place, package):
    def keys_of(user):
        folder = Path(user.run(package / "bin/aster", "build").strip()).parent
        private = [folder / name for name in ("keys/signer.pem", "keys/device-secret.bin",
                                              "aster.bin", "bl31.bin")]
        assert all(file.stat().st_mode & 0o077 == 0 for file in private)
        return [file.read_bytes() for file in private]

    first, second = User(place / "first"), User(place / "second")
    before = keys_of(first)
    assert not set(before) & set(keys_of(second))
    os.utime(package / "share/aster/prebuilt/images/monitor.bin")  # as an upgrade would
    assert keys_of(first) == before


def test_cmake_install_gives_the_files_of_the_package(place, package, build_dir):
    def listing(prefix):
        return {file.relative_to(prefix) for file in prefix.rglob("*")
                if "__pycache__" not in file.parts}
    run("cmake", "--install", build_dir, "--prefix", place / "a prefix")
    assert listing(place / "a prefix") == listing(package)
    assert run(place / "a prefix/bin/aster", "--version") == f"aster {paths.version()}\n"
