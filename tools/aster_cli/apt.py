"""apt with a private configuration: any Debian suite or architecture, with no change to the
machine's own sources. apt checks Debian's signatures as usual."""

import platform
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from aster_cli import process
from aster_cli.errors import AsterError

KEYRING = Path("/usr/share/keyrings/debian-archive-keyring.gpg")


def release() -> str | None:
    """The code name of this machine's Debian release, or None on any other system."""
    try:
        system = platform.freedesktop_os_release()
    except OSError:
        return None
    return system.get("VERSION_CODENAME", "sid") if system.get("ID") == "debian" else None


def configured_suites() -> dict[str, str]:
    """The address of each suite in the machine's own sources."""
    targets = process.capture(["apt-get", "indextargets", "--no-release-info", "--format",
                               "$(RELEASE) $(REPO_URI)", "Identifier: Packages", "Component: main"])
    rows = [line.split() for line in reversed(targets.splitlines())]
    return {row[0]: row[1] for row in rows if len(row) == 2}


def mirror() -> str:
    if release() is None:
        raise AsterError("this step takes files from Debian's archive, so it needs Debian")
    suites = configured_suites()
    for suite in (release(), "stable", "oldstable", "testing", "unstable", "sid"):
        if suite in suites:
            return suites[suite]
    raise AsterError(f"apt has no source for Debian {release()}; add one under /etc/apt")


def source_line(kind: str, suite: str) -> str:
    return f"{kind} [signed-by={KEYRING}] {mirror()} {suite} main\n"


def as_arguments(settings: dict[str, str | Path]) -> list[str]:
    return [f"-o{name}={value}" for name, value in settings.items()]


@contextmanager
def private_lists(sources: str, settings: dict[str, str | Path]) -> Iterator[list[str]]:
    """Downloads the package lists of `sources`, and yields the arguments that select them."""
    with TemporaryDirectory(prefix="aster-apt-") as name:
        folder = Path(name)
        folder.chmod(0o755)  # apt drops its privileges to download
        (folder / "lists/partial").mkdir(parents=True)
        (folder / "sources.list").write_text(sources)
        (folder / "apt.conf").write_text(
            "#clear APT::Update::Post-Invoke;\n#clear APT::Update::Post-Invoke-Success;\n")
        arguments = ["-c", str(folder / "apt.conf"), *as_arguments({
            "Dir::Etc::sourcelist": folder / "sources.list",
            "Dir::State::lists": folder / "lists",
            "Dir::Cache::pkgcache": folder / "pkgcache.bin",
            "Dir::Cache::srcpkgcache": "",
            "Acquire::Languages": "none",
            "Acquire::Retries": "3",
            **settings})]
        process.capture(["apt-get", *arguments, "--error-on=any", "update"])
        yield arguments


@contextmanager
def foreign_suite(kind: str, suite: str, architecture: str) -> Iterator[list[str]]:
    """apt's arguments for seeing one suite alone, as if nothing were installed."""
    with private_lists(source_line(kind, suite), {
            "Dir::Etc::sourceparts": "/dev/null", "Dir::State::status": "/dev/null",
            "Dir::Etc::preferences": "/dev/null", "Dir::Etc::preferencesparts": "/dev/null",
            "APT::Default-Release": "", "APT::Architecture": architecture,
            "APT::Architectures": architecture}) as arguments:
        yield arguments


@contextmanager
def with_suite(suite: str) -> Iterator[list[str]]:
    """apt's arguments for seeing the machine's own sources and one more suite."""
    own = Path("/etc/apt/sources.list")
    sources = own.read_text() + "\n" if own.exists() else ""
    if suite not in configured_suites():
        sources += source_line("deb", suite)
    with private_lists(sources, {}) as arguments:
        yield arguments
