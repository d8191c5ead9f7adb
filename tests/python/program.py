"""Runs the built program and reads what it writes."""

import ctypes
import json
import os
import re
import subprocess
from dataclasses import dataclass
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
from recordings import Epochs

ROOT = Path(__file__).resolve().parents[2]
PROGRAM = Path(os.environ.get("EEGSWEEP_PROGRAM", ROOT / "build" / "eegsweep"))


NEED_EARLIER_SESSIONS = ["prototype-csp", "zero-training-csp"]
BORROWERS = [
    *("ccsp-count", "ccsp-kl", "glrcsp", "rcsp-a", "ssrcsp", "wtrcsp", "sscsp", "icsp"),
    *("mkl-csp", "mtcsp", "div-csp-bs", "div-csp-as", "div-csp-ms", "bayes-mtcsp"),
    *NEED_EARLIER_SESSIONS,
]
# A short search serves the tests that run every method.
SHORT_SEARCH = {"particles": 4, "rounds": 1}


def eegsweep(*arguments, status=0, cwd=None):
    done = subprocess.run([PROGRAM, *map(str, arguments)], capture_output=True, text=True, cwd=cwd)
    assert done.returncode == status, done.stdout + done.stderr
    return done


def inspect(path):
    return json.loads(eegsweep("inspect", path, "--json").stdout)


def method_names():
    """All but dsa-csp, which runs only under a transfer scheme; test_later_sessions.py has it."""
    names = re.findall(r"^([a-z0-9-]+): ", eegsweep("methods").stdout, re.MULTILINE)
    return [name for name in names if name != "dsa-csp"]


def simulate_for_all_methods(work, **options):
    """With EOG, other subjects, and an earlier session for all but the first sessions."""
    paths = work.simulate(**{"subjects": 2, "sessions": 2, **options})
    for path in paths:
        epochs = Epochs.read(path)
        epochs.write(path, channels=[*epochs.channels[:-1], "EOG"])
    return paths


def to_toml(value):
    if isinstance(value, dict):
        return "{ " + ", ".join(f'"{key}" = {to_toml(item)}' for key, item in value.items()) + " }"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(to_toml, value)) + "]"
    return json.dumps(str(value) if isinstance(value, Path) else value)


def sweep_text(methods, files="*.h5", data=None, **tables):
    def lines(table):
        return "".join(f"{key} = {to_toml(value)}\n" for key, value in table.items())

    text = "[data]\n" + lines(({} if files is None else {"files": files}) | (data or {}))
    text += "".join(f"[{name}]\n" + lines(table) for name, table in tables.items())
    for method in methods:
        text += "[[method]]\n" + lines({"name": method} if isinstance(method, str) else method)
    return text


@dataclass
class Details:
    """One row's entries in results.h5."""

    labels: np.ndarray
    splits: list
    predictions: np.ndarray
    decisions: np.ndarray
    fold_accuracy: np.ndarray
    confusion: np.ndarray
    selected: np.ndarray
    tuned: np.ndarray
    chosen: np.ndarray
    course: dict

    def chosen_values(self, name, fold=0):
        """What one fold lists under that name in `tuned`."""
        return self.tuned["value"][(self.tuned["parameter"] == name.encode()) & (self.tuned["fold"] == fold)]


class Results:
    def __init__(self, folder, process=None):
        self.folder, self.process = folder, process
        text = {"dataset": str, "subject": str, "session": str}
        self.table = pd.read_csv(folder / "results.csv", dtype=text, low_memory=False)

    def rows(self):
        return [row for _, row in self.table.iterrows()]

    def row(self, **cells):
        (row,) = [row for row in self.rows() if all(row[key] == value for key, value in cells.items())]
        return row

    def details(self, row):
        with h5py.File(self.folder / "results.h5") as file:
            group = file[f"evaluations/{row['evaluation']}"]
            place = list(group["configs"].asstr()).index(row["config"])
            train = np.split(group["train_trials"][:], group["train_offsets"][1:-1])
            test = np.split(group["test_trials"][:], group["test_offsets"][1:-1])
            lists = [group[name][:] for name in ("selected", "tuned", "chosen")]
            course = [group["course_ends"][:], group["course_kappa"][place]] if "course_ends" in group else []
            return Details(
                group["labels"][:],
                list(zip(train, test, strict=True)),
                group["predictions"][place],
                group["decision_values"][place].squeeze(),
                group["fold_accuracy"][place],
                group["confusion"][place],
                *(entries[entries["config"] == place] for entries in lists),
                dict(zip(*course, strict=True)),
            )

    def of(self, method, **cells):
        return self.details(self.row(method=method, **cells))

    def decisions(self):
        """Every row's decision values, by subject, session and configuration."""
        return {(r["subject"], r["session"], r["config"]): self.details(r).decisions for r in self.rows()}


class Workspace:
    def __init__(self, folder):
        self.folder, self.runs = folder, 0

    def __truediv__(self, name):
        return self.folder / name

    def results(self, name):
        return Results(self / name)

    def epochs(self, **options):
        return [Epochs.read(path) for path in self.simulate(**options)]

    def simulate(self, **options):
        options = {"subjects": 1, "channels": 8, "trials": 60, **options}
        eegsweep("simulate", self.folder, *(f"--{key}={value}" for key, value in options.items()))
        return sorted(self.folder.glob("sim*.h5"))

    def run_text(self, text, *flags, status=0):
        self.runs += 1
        (self / "sweep.toml").write_text(text)
        out = self / f"out{self.runs}"
        process = eegsweep("run", self / "sweep.toml", "--out", out, *flags, status=status)
        if status != 2:
            return Results(out, process)
        assert not out.exists(), "refused input must leave nothing behind"
        return process.stderr

    def run(self, methods, *flags, status=0, **sweep):
        """The results, or for status 2 the error message."""
        return self.run_text(sweep_text(methods, **sweep), *flags, status=status)

    def only_row(self, method, **sweep):
        results = self.run([method], **sweep)
        (row,) = results.rows()
        return row, results.details(row)


class MethodGroup:
    """Half of the catalogue, on the least data that it needs: the methods that borrow, or the others."""

    def __init__(self, work, borrows):
        self.work, self.borrows = work, borrows
        self.names = [name for name in method_names() if (name in BORROWERS) == borrows]

    def simulate(self, **options):
        return self.work.simulate(**options | ({"subjects": 2, "sessions": 2} if self.borrows else {}))

    def run(self, *flags, status=0, **sweep):
        """Without the rows of first sessions for the methods that need an earlier one."""
        if not self.borrows:
            sweep["grid"] = SHORT_SEARCH | sweep.get("grid", {})
            return self.work.run(self.names, *flags, status=status, **sweep)
        for path in self.work.folder.glob("sim*.h5"):
            add_eog(path)
        results = self.work.run(self.names, *flags, status=3, **sweep)
        results.table = results.table.query(f"method not in {NEED_EARLIER_SESSIONS} or session != '1'")
        assert (results.table["status"] == "ok").all() == (status == 0)
        return results


def add_eog(path):
    """A last channel that is the first one backwards, unless there is EOG already."""
    with h5py.File(path, "r+") as file:
        data, channels = file["data"][:], list(file["channels"].asstr())
        if "EOG" not in channels:
            del file["data"], file["channels"]
            file["data"], file["channels"] = np.hstack([data, data[:, :1, ::-1]]), [*channels, "EOG"]


def compile_library(path, source, *flags):
    """A shared library from some C."""
    path.parent.mkdir(parents=True, exist_ok=True)
    command = [
        "cc",
        "-shared",
        "-fPIC",
        f"-Wl,-soname,{path.name}",
        "-o",
        path,
        "-x",
        "c",
        "-",
        "-x",
        "none",
        *flags,
    ]
    subprocess.run(command, input=source, text=True, check=True)
    return path


ENDS_AFTER_SOME_WORK = """
#include <dlfcn.h>
#include <errno.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>
ssize_t pwrite(int file, const void* bytes, size_t count, off_t offset) {
  static _Atomic int batches;
  char link[64], path[4096] = "";
  sprintf(link, "/proc/self/fd/%d", file);
  const int is_batch = offset > 0 && readlink(link, path, sizeof(path) - 1) > 0 && strstr(path, ".work");
  if (is_batch && ++batches > BATCHES) {
    if (SIGNAL == 0) return errno = ENOSPC, -1;
    kill(getpid(), SIGNAL);
    sleep(60);
  }
  ssize_t (*real)(int, const void*, size_t, off_t) = dlsym(RTLD_NEXT, "pwrite");
  return real(file, bytes, count, offset);
}
"""


def ending_after(work, batches, ending):
    """An environment in which a run stores that many batches, and then gets a signal or a "full disk"."""
    flags = [
        "-D_GNU_SOURCE",
        f"-DBATCHES={batches}",
        f"-DSIGNAL={0 if ending == 'full disk' else int(ending)}",
    ]
    return os.environ | {"LD_PRELOAD": str(compile_library(work / "ending.so", ENDS_AFTER_SOME_WORK, *flags))}


def fake_driver(folder, version):
    compile_library(
        folder / "libcuda.so.1", f"int cuDriverGetVersion(int* v) {{ *v = {version}; return 0; }}"
    )
    return {"LD_LIBRARY_PATH": str(folder)}


def cmake_setting(name):
    """Its value in the build of the program under test."""
    return re.search(f"^{name}:.*?=(.*)", PROGRAM.with_name("CMakeCache.txt").read_text(), re.MULTILINE)[1]


def has_driver():
    try:
        return ctypes.CDLL("libcuda.so.1") is not None
    except OSError:
        return False


needs_no_driver = pytest.mark.skipif(has_driver(), reason="this machine has an NVIDIA driver")
