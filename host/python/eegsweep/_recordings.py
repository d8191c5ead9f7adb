"""From MOABB's data sets and MNE's Raw objects to FIF files, one subject at a time."""

import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any
from urllib.parse import quote

from ._core import BadInput
from ._settings import patterns_for, toml_of
from ._trials import SIGNAL_SCALES


def _is_raw(value: Any) -> bool:
    return hasattr(value, "annotations") and hasattr(value, "first_samp")


def _is_dataset(value: Any) -> bool:
    return hasattr(value, "subject_list") and hasattr(value, "get_data")


def _values(data: Any) -> list[Any]:
    return list(data.values() if isinstance(data, Mapping) else data if isinstance(data, list) else [data])


def is_continuous(data: Any) -> bool:
    if isinstance(data, Mapping | list):
        return any(map(is_continuous, _values(data)))
    return _is_raw(data) or _is_dataset(data)


def _subjects(data: Any, wanted: list[str]) -> Iterator[tuple[str, Any]]:
    """Each one's name and recordings. A data set loads one only when it is asked for."""
    if isinstance(data, Mapping) or not all(map(_is_dataset, _values(data))):
        entries = data.items() if isinstance(data, Mapping) else enumerate(_values(data), 1)
        yield from ((str(name), own) for name, own in entries)
        return
    for dataset in _values(data):
        for subject in dataset.subject_list:
            name = f"{dataset.code}-{subject}" if isinstance(data, list) else str(subject)
            if not wanted or name in wanted:
                yield name, dataset.get_data([subject])[subject]


def _channels_to_write(raw: Any, marker: str | None) -> list[int]:
    """The signals and the channel that is named, and the stimulus channels if no annotation is a cue."""
    marks = [text.lower() for text in raw.annotations.description]
    has_cues = any(not text.startswith(("bad", "edge")) for text in marks)
    types = set(SIGNAL_SCALES) if has_cues else {*SIGNAL_SCALES, "stim"}
    return [
        k
        for k, (name, kind) in enumerate(zip(raw.ch_names, raw.get_channel_types(), strict=True))
        if kind in types or name.lower() == str(marker).lower()
    ]


def _write_subject(
    subject: str, recordings: Any, folder: Path, events: set[str], channels: set[str], marker: str | None
) -> list[Path]:
    """Adds the names of its annotations to `events`, and its own to `channels`. `marker` is marker_column."""
    files = []
    for session, runs in (recordings if isinstance(recordings, Mapping) else {"1": recordings}).items():
        for number, raw in enumerate(_values(runs), 1):
            if not _is_raw(raw):
                raise BadInput(
                    f"subject {subject} has a {type(raw).__name__} among continuous recordings; give each "
                    "subject a Raw, a list of runs, or a dict of sessions"
                )
            path = folder / f"{quote(subject, safe='')}+{quote(str(session), safe='')}+{number:03}_raw.fif"
            if not {"eeg", "csd"} & set(raw.get_channel_types()):
                raise BadInput(f"subject {subject} has no channel of type eeg; set the channels' types")
            raw.save(path, picks=_channels_to_write(raw, marker), overwrite=True, verbose="error")
            files.append(path)
            events.update(map(str, raw.annotations.description))
            channels.update(name.lower() for name in raw.ch_names)
    return files


def name_recordings(data: Any, table: dict[str, Any], folder: Path) -> list[Path]:
    """Writes the recordings, and makes the [data] `table` say how to read them, but for its files."""
    wanted = [str(subject) for subject in _values(table.get("subjects", []))]
    files: list[Path] = []
    events: set[str] = set()
    channels: set[str] = set()
    marker = table.get("marker_column")
    for subject, recordings in _subjects(data, wanted):
        files += _write_subject(subject, recordings, folder, events, channels, marker)
        del recordings
    if not files:
        raise BadInput("the data have none of the subjects that [data] lists; check that key")
    # These say how to read the files that the data replace.
    for unused in ("time_column", "folder", "class", "event_variable"):
        table.pop(unused, None)
    if events and str(marker).lower() not in channels:
        table.pop("marker_column", None)
    table |= {"subject": r"^([^+/]*)\+", "session": r"^[^+/]*\+([^+/]*)\+"}
    if datasets := [own for own in _values(data) if _is_dataset(own)]:
        table.setdefault("name", "+".join(own.code for own in datasets))
        # A data set may list classes that the chosen runs lack.
        known = {name for own in datasets for name in own.event_id} & events
        table.setdefault("events", {name: name for name in table.get("classes", sorted(known))})
    return files


def write_recordings(data: Any, folder: str | os.PathLike[str], **keys: Any) -> Path:
    """Writes a MOABB data set, or Raw objects as `sweep` takes them, for the command line and for clusters.

    Returns a sweep file beside them, to which to add methods. The keywords are keys of its [data], such as
    `classes`, `subjects` and `events`.
    """
    path = Path(folder) / "sweep.toml"
    if not is_continuous(data):
        raise BadInput("data is neither a MOABB data set nor MNE Raw objects; give one of those")
    if path.exists():
        raise BadInput(f"{path}: exists, and would be replaced; move it away, or choose another folder")
    path.parent.mkdir(parents=True, exist_ok=True)
    # Names without their folder let the folder move.
    keys["files"] = [Path(pattern).name for pattern in patterns_for(name_recordings(data, keys, path.parent))]
    path.write_text(toml_of({"data": keys}) + '\n[[method]]\nname = "ts-lr"\n')
    return path
