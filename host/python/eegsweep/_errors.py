"""Refusals that name what the user gave, and not the files that stand in for it."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ._core import BadInput


@contextmanager
def without_stand_ins(sweep: Path | str, name: str, folder: Path | str) -> Iterator[None]:
    """`sweep` is what the core calls a sweep that is in no file, whose lines the user has never seen. It
    becomes `name`. The temporary `folder` holds the data that were given in memory."""
    try:
        yield
    except BadInput as error:
        text = re.sub(rf"{re.escape(str(sweep))}(:\d+)?: ", lambda _: f"{name}: ", str(error))
        error.args = (text.replace(f"{folder}/", ""),)
        raise
