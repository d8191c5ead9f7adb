"""From what `sweep` takes as data to files, in which each person is one subject."""

import os
import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from ._core import BadInput
from ._recordings import is_continuous, name_recordings
from ._settings import patterns_for
from ._trials import Layout, Trials, is_mne, trials_of

# A kind, a severity and a message.
Finding = tuple[str, str, str]


@dataclass(frozen=True)
class Session:
    trials: Trials
    # The place or key of the entry that it came from, and the subject that its metadata name, if they do.
    entry: int
    key: str
    stated: str | None
    name: str = "1"
    runs: Any = ()


def _metadata(table: Any, trials: Trials) -> pd.DataFrame:
    """The columns subject, session and run, as far as the table has them in any letter case."""
    if trials.labels is None or not len(table) == len(trials.labels) == len(trials.data):
        raise BadInput(
            f"there are {len(trials.data)} trials; give one label and one row of metadata for each"
        )
    table = pd.DataFrame(table).reset_index(drop=True)
    names = {str(column).lower(): column for column in reversed(table.columns)}
    kept = pd.DataFrame(
        {key: table[names[key]] for key in ("subject", "session", "run") if key in names}, index=table.index
    )
    if "subject" in kept and kept["subject"].isna().any():
        raise BadInput("the metadata give no subject for some trials; name it, or leave those trials out")
    return kept


def _sessions_of(item: Any, entry: int, key: str, layout: Layout) -> list[Session]:
    """`item` is MNE epochs, (X, y) or MOABB's (X, y, metadata)."""
    if is_mne(item):
        item = (item, None)
    if not isinstance(item, tuple) or len(item) not in (2, 3) or is_mne(item[1]):
        raise BadInput(
            "data is neither files, MNE epochs, (X, y) nor (X, y, metadata); give one, or a list of them"
        )
    trials = trials_of(item[0], item[1], layout)
    table = item[2] if len(item) == 3 else item[0].metadata if is_mne(item[0]) else None
    if table is None or trials.labels is None and len(item) == 2:
        return [Session(trials, entry, key, None)]
    table = _metadata(table, trials)
    has_subject = "subject" in table
    table = table.assign(
        **{
            name: value
            for name, value in [("subject", key), ("session", "1"), ("run", 0)]
            if name not in table
        }
    )
    return [
        Session(
            trials.at(rows.index),
            entry,
            key,
            str(who) if has_subject else None,
            str(when),
            rows["run"].to_numpy(),
        )
        for (who, when), rows in table.groupby(["subject", "session"], dropna=False, observed=True)
    ]


def _subjects(sessions: list[Session], findings: list[Finding]) -> list[str]:
    """Entries are different people, unless their metadata name one subject's different sessions or runs."""
    claims: dict[str, list[Session]] = defaultdict(list)
    for session in sessions:
        claims[session.stated or session.key].append(session)
    clashing = set()
    for name, own in claims.items():
        runs = [(session.name, run) for session in own for run in set(map(str, session.runs))]
        unstated = any(session.stated is None for session in own)
        if len({session.entry for session in own}) > 1 and (unstated or len(set(runs)) < len(runs)):
            clashing.add(name)
    keys = {session.entry: session.key for session in sessions}
    subjects = []
    for session in sessions:
        name = session.stated or session.key
        if name in clashing:
            is_unique = list(keys.values()).count(session.key) == 1
            name = f"{session.key if is_unique else session.entry + 1}:{name}"
        subjects.append(name)
    if clashing:
        renamed = sorted({subject for subject in subjects if subject not in claims})
        findings.append(
            (
                "subjects-from-names",
                "warning",
                f"data: several entries have the subject {', '.join(sorted(clashing))}. They are taken for "
                f"different people, {', '.join(renamed[:6])}; if they are one, give them different sessions "
                "or runs in the metadata.",
            )
        )
    return subjects


def _check_epochs(item: Any, key: str, layout: Layout, findings: list[Finding]) -> None:
    epochs = item[0] if isinstance(item, tuple) and item else item
    if not is_mne(epochs):
        return
    rate = epochs.info["sfreq"]
    if layout.sfreq is not None and abs(layout.sfreq - rate) > 1e-4 * rate:
        findings.append(
            (
                "conflicting-rate",
                "warning",
                f"data {key}: sfreq says {layout.sfreq:g} Hz, but the epochs state {rate:g} Hz, at which "
                "they are read. Leave sfreq out.",
            )
        )
    if any(not projector["active"] for projector in epochs.info["projs"]):
        findings.append(
            (
                "projectors",
                "warning",
                f"data {key}: the epochs hold projectors that are not applied. "
                "Call apply_proj() or del_proj() first.",
            )
        )


def name_files(data: Any, table: dict[str, Any], layout: Layout, folder: Path) -> list[Finding]:
    """Makes the [data] `table` name the data. Trials in memory become epoch files in the folder."""
    if is_continuous(data):
        table["files"] = patterns_for(name_recordings(data, table, folder))
        return []
    if isinstance(data, str | os.PathLike) or is_mne(data):
        data = [data]
    if isinstance(data, list | tuple) and all(isinstance(item, str | os.PathLike) for item in data):
        table["files"] = [os.path.abspath(os.path.expanduser(item)) for item in data]
        return []
    entries = (
        data.items()
        if isinstance(data, Mapping)
        else enumerate(data if isinstance(data, list) else [data], 1)
    )
    findings: list[Finding] = []
    sessions = []
    for entry, (key, item) in enumerate(entries):
        _check_epochs(item, str(key), layout, findings)
        sessions += _sessions_of(item, entry, str(key), layout)
    files = []
    for k, (session, subject) in enumerate(zip(sessions, _subjects(sessions, findings), strict=True)):
        # Findings name the file, so its name says which data it holds.
        label = re.sub(r"[^\w:-]", "_", f"{subject}_{session.name}")[:50]
        identity = [table.get("name", "data"), subject, session.name]
        files.append(session.trials.write(folder / f"data{k + 1}({label})", identity, session.runs))
    # These say how to read the files that the data replace.
    for unused in ("subject", "session", "class", "event_variable", "marker_column", "time_column"):
        table.pop(unused, None)
    table["files"] = patterns_for(files)
    return findings
