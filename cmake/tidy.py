"""Runs clang-tidy on the given C++ sources, and on those that include the given headers.

Most of its time goes into library headers, so the sources of one target are checked as one translation
unit. Their file-local names must therefore differ.

A source that has passed is not checked again until it, a header of the project that it includes, its flags
or the linter changes. Those passes are kept in the user's cache, so that every checkout shares them.
"""

import hashlib
import json
import os
import re
import shlex
import subprocess
import sys
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from pathlib import Path

ROOT = Path.cwd()
BUILD = Path("build").resolve()
PASSES = Path(os.environ.get("XDG_CACHE_HOME", Path.home() / ".cache")) / "eegsweep-lint"
# GCC's precompiled header and tuning flags, which Clang cannot read; the file names; and -Werror, under which
# libstdc++ 12 fails its own deprecation warning. The build is what enforces compiler warnings.
UNWANTED = re.compile(
    r" -Winvalid-pch -include \S+| -(fno-(unswitch|split|ipa|version)|fvect-|Wno-|-param=)\S+"
    r"| -Werror(?= )| -o .*"
)


def sources_in(compiled: Path) -> list[Path]:
    if compiled.parent.name != "Unity":
        return [compiled]
    return [Path(name) for name in re.findall(r'#include "(.*)"', compiled.read_text())]


def units(wanted: set[Path]) -> dict[tuple[str, str], list[Path]]:
    """The sources by their target and command."""
    grouped = defaultdict(list)
    commands = (BUILD / "compile_commands.json").read_text()
    for entry in json.loads(commands):
        target = entry["command"].split(" -o ")[-1].split(".dir/")[0]
        if re.search(r"/host_\w+_sanitized$", target):
            continue
        for source in sources_in(Path(entry["file"])):
            if source in wanted:
                wanted.remove(source)
                # A unit can hold only one of Highway's loops over the instruction sets.
                unit = str(source) if "<hwy/foreach_target.h>" in source.read_text() else target
                grouped[unit, UNWANTED.sub("", entry["command"])].append(source)
    if wanted and "/eegsweep_cuda.dir/" in commands:
        sys.exit(f"error: no target compiles {sorted(wanted)[0]}")
    for source in sorted(wanted):
        print(f"This build has no CUDA module, and no target compiles {source}, so it is not checked.")
    return grouped


@cache
def included_by(file: Path) -> set[Path]:
    """The project's files that it names. They are named from the root."""
    named = (ROOT / name for name in re.findall(r'#include "(.*)"', file.read_text()))
    return {header for header in named if header.exists()}


def read_for(source: Path) -> set[Path]:
    """The source, and the project's files that it includes, directly or not."""
    files = {source}
    while more := {header for file in files for header in included_by(file)} - files:
        files |= more
    return files


def affected_by(changed: set[Path]) -> set[Path]:
    """The sources among these files, and those that include one of them."""
    listed = subprocess.check_output(["git", "ls-files", "*.cpp"], text=True).split()
    sources = {ROOT / name for name in listed} | {file for file in changed if file.suffix == ".cpp"}
    return {source for source in sources if source.exists() and read_for(source) & changed}


@cache
def linter_identity() -> bytes:
    version = subprocess.check_output(["clang-tidy-19", "--version"])
    return version + (ROOT / ".clang-tidy").read_bytes() + Path(__file__).read_bytes()


def record_of_pass(source: Path, command: str) -> Path:
    """Its name changes with all that decides whether the source passes, but for the system's headers."""
    digest = hashlib.sha256(linter_identity() + command.replace(str(ROOT), "").encode())
    for file in [source, *sorted(read_for(source))]:
        digest.update(bytes(file.relative_to(ROOT)) + hashlib.sha256(file.read_bytes()).digest())
    return PASSES / digest.hexdigest()


def check(number: int, command: str, sources: list[Path]) -> bool:
    # The records are named first, so that an edit during the check does not count as checked.
    records = {source: record_of_pass(source, command) for source in sources}
    sources = [source for source in sources if not records[source].exists()]
    if not sources:
        return True

    unit = BUILD / "lint" / f"unit{number}.cc"
    unit.write_text(
        "".join(f'#include "{source}"  // NOLINT(bugprone-suspicious-include)\n' for source in sources)
    )
    target = sources[0] if len(sources) == 1 else unit
    tidy = ["clang-tidy-19", "--quiet", str(target), "--", *shlex.split(command)[1:]]
    # Templates that nothing uses, most of Eigen's, are then not parsed.
    tidy.append("-fdelayed-template-parsing")
    done = subprocess.run(tidy, capture_output=True, text=True)
    if done.returncode != 0:
        print(done.stdout or done.stderr, flush=True)
        return False
    for source in sources:
        records[source].touch()
    return True


def main() -> int:
    (BUILD / "lint").mkdir(exist_ok=True)
    PASSES.mkdir(parents=True, exist_ok=True)
    work = sorted(
        units(affected_by({Path(name).resolve() for name in sys.argv[1:]})).items(),
        key=lambda unit: -len(unit[1]),
    )
    with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        checks = [pool.submit(check, k, command, sources) for k, ((_, command), sources) in enumerate(work)]
    return 0 if all(done.result() for done in checks) else 1


if __name__ == "__main__":
    sys.exit(main())
