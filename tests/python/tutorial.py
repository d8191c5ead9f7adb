"""Follows docs/tutorial.md with some installation of the program."""

import os
import re
import subprocess

from program import ROOT


def follow_tutorial(folder, programs, real_data):
    """Each line of output that the page shows must be printed, but for spaces and lines with an ellipsis."""
    page = (ROOT / "docs/tutorial.md").read_text()
    # These stand in for the download.
    for path in (real_data / "eegmmidb").glob("S0[01]?/*R*.edf"):
        if path.stem[-2:] in ("04", "08", "12"):
            link = folder / "eegmmidb" / path.parent.name / path.name
            link.parent.mkdir(parents=True, exist_ok=True)
            link.symlink_to(path)
    printed, environment = "", os.environ | {"PATH": f"{programs}:/usr/bin:/bin"}
    for language, text in re.findall(r"```(\w+)\n(.*?)```", page, re.DOTALL):
        if language == "toml":
            (folder / "compare.toml").write_text(text)
        elif language == "sh" and "eegsweep fetch" not in text:
            command = ["bash", "-ec", f"exec 2>&1; {text}"]
            done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
            assert done.returncode == 0, text + done.stdout
            printed = " ".join(done.stdout.split())
        elif language == "text":
            for line in text.splitlines():
                assert "…" in line or " ".join(line.split()) in printed, f"{line}\n{printed}"
    assert (folder / "results/report.html").exists()
