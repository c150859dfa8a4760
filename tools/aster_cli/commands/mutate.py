"""Remove security checks and invalidations one at a time, and require the tests to notice each.

It works on a scratch copy of the source, with the native tests. The mutations are listed in
tests/sim/mutations.toml. It fails if one survives, does not compile, or no longer matches.

Example:
  aster mutate
  aster mutate -k invalidation
"""

import argparse
import re
import shutil
import tomllib
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

from aster_cli import assurance, build, packages, paths, process
from aster_cli.errors import AsterError, UsageError

# The tests that a file's mutations face, the quickest first.
SUITES = {"rmm/loader/": ("test_loader_manifest", "test_loader_state", "test_loader_tree"),
          "rmm/": ("sim_random",),
          "monitor/": ("sim_monitor", "fuzz_monitor", "sim_boot", "sim_random"),
          "lib/gpt/": ("test_gpt", "fuzz_monitor")}


@dataclass
class Mutation:
    file: str
    name: str
    mutated: str  # the whole file

    @property
    def tests(self) -> tuple[str, ...]:
        return next(tests for folder, tests in SUITES.items() if self.file.startswith(folder))


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("-k", dest="word", metavar="WORD", default="",
                        help="try only the mutations with this word in their name or file")
    parser.add_argument("--list", action="store_true",
                        help="check that each still matches, and list them")


def run(args: argparse.Namespace) -> int:
    root = paths.checkout()
    mutations = [each for each in load(root) if args.word in f"{each.file} {each.name}"]
    if not mutations:
        raise UsageError(f"no mutation has '{args.word}' in its name or file")
    if args.list:
        print(*(f"{each.file}: {each.name}" for each in mutations), sep="\n")
        return 0

    packages.need("build", "native", "clang")
    with TemporaryDirectory(prefix="aster-") as name:
        scratch = prepare(root, Path(name))
        process.progress("running the tests on the unchanged copy")
        for test in dict.fromkeys(test for each in mutations for test in each.tests):
            if not passes(scratch, test):
                raise AsterError(f"{test} fails without any mutation")
        caught = sum(attempt(scratch, each) for each in mutations)
    print(f"{caught} of {len(mutations)} mutations caught")
    return 0 if caught == len(mutations) else 1


def load(root: Path) -> list[Mutation]:
    mutations = []
    for file, entries in tomllib.loads((root / "tests/sim/mutations.toml").read_text()).items():
        source = (root / file).read_text()
        for name, (old, new) in entries.items():
            pattern = r"\s*".join(map(re.escape, re.findall(r"\w+|\S", old)))
            before, *after = re.split(pattern, source)
            if len(after) != 1:
                raise AsterError(f"'{name}' matches {file} {len(after)} times, not once; "
                                 "update tests/sim/mutations.toml")
            mutations.append(Mutation(file, name, before + new + after[0]))
    return mutations


def prepare(root: Path, scratch: Path) -> Path:
    listing = process.capture(["git", "ls-files", "-z", "--cached", "--others",
                               "--exclude-standard"], cwd=root)
    for name in listing.split("\0"):
        if (root / name).is_file():
            (scratch / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(root / name, scratch / name)
    # No warnings, as a mutation leaves things unused; and no sanitizers, for speed.
    build.configure(scratch, scratch / "build", {
        **build.project_options(), **assurance.CLANG, "CMAKE_C_FLAGS": "-w",
        "ASTER_SANITIZERS": ""})
    return scratch


def passes(scratch: Path, test: str) -> bool:
    process.capture(["cmake", "--build", scratch / "build", "--target", test])
    return process.attempt(["ctest", "--test-dir", scratch / "build", "--no-tests=error",
                            "--timeout", "600", "-R", f"^{test}$"]).returncode == 0


def attempt(scratch: Path, mutation: Mutation) -> bool:
    file = scratch / mutation.file
    original = file.read_text()
    file.write_text(mutation.mutated)
    catcher = next((test for test in mutation.tests if not passes(scratch, test)), None)
    file.write_text(original)
    print(f"{mutation.file}: {mutation.name}: {f'caught by {catcher}' if catcher else 'SURVIVED'}",
          flush=True)
    return catcher is not None
