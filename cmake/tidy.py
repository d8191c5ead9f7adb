"""Runs clang-tidy on the given C++ sources, and on those that include the given headers.

Most of its time goes into library headers, so the sources of one target are checked as one translation
unit. Their file-local names must therefore differ.
"""

import json
import os
import re
import shlex
import subprocess
import sys
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

BUILD = Path("build").resolve()
# GCC's precompiled header and tuning flags, which Clang cannot read; the file names; and -Werror, under which
# libstdc++ 12 fails its own deprecation warning. The build is what enforces compiler warnings.
UNWANTED = re.compile(
    r" -Winvalid-pch -include \S+| -(fno-(unswitch|split|ipa|version)|Wno-|-param=)\S+| -Werror(?= )| -o .*"
)


def sources_in(compiled: Path) -> list[Path]:
    if compiled.parent.name != "Unity":
        return [compiled]
    return [Path(name) for name in re.findall(r'#include "(.*)"', compiled.read_text())]


def units(wanted: set[Path]) -> dict[tuple[str, str], list[Path]]:
    """The sources by their target and command."""
    grouped = defaultdict(list)
    for entry in json.loads((BUILD / "compile_commands.json").read_text()):
        target = entry["command"].split(" -o ")[-1].split(".dir/")[0]
        if re.search(r"/host_\w+_sanitized$", target):
            continue
        for source in sources_in(Path(entry["file"])):
            if source in wanted:
                wanted.remove(source)
                grouped[target, UNWANTED.sub("", entry["command"])].append(source)
    if wanted:
        sys.exit(f"error: no target compiles {sorted(wanted)[0]}")
    return grouped


def affected_by(changed: set[Path]) -> set[Path]:
    """The sources among these files, and those that include one of them, directly or not."""
    listed = subprocess.check_output(["git", "ls-files", "*.[ch]pp"], text=True).split()
    includes = {
        Path(name).resolve(): {
            Path(own).resolve() for own in re.findall(r'#include "(.*)"', Path(name).read_text())
        }
        for name in listed
        if Path(name).exists()
    }
    while more := {file for file, included in includes.items() if included & changed} - changed:
        changed |= more
    return {file for file in changed if file.suffix == ".cpp"}


def check(number: int, command: str, sources: list[Path]) -> bool:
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
    return done.returncode == 0


def main() -> int:
    (BUILD / "lint").mkdir(exist_ok=True)
    work = sorted(
        units(affected_by({Path(name).resolve() for name in sys.argv[1:]})).items(),
        key=lambda unit: -len(unit[1]),
    )
    with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        checks = [pool.submit(check, k, command, sources) for k, ((_, command), sources) in enumerate(work)]
    return 0 if all(done.result() for done in checks) else 1


if __name__ == "__main__":
    sys.exit(main())
