"""What sweep files mean, and how bad ones are refused."""

import re

import pytest
from program import eegsweep, sweep_text

DATA = '[data]\nfiles = "*.h5"\n'
CSP = '[[method]]\nname = "csp"\n'


@pytest.mark.parametrize(
    ("text", "line", "words"),
    [
        (CSP + "band = [8, 90]", 5, "band [8, 90] ends above the Nyquist frequency of sim01-1.h5 (80 Hz)"),
        ("[grid]\nband = [\n[8, 30],\n[8, 80],\n]\n" + CSP, 6, "Nyquist"),
        ('[banks]\nb = [[8, 90]]\n[[method]]\nname = "fbcsp"\nbank = "b"', 7, "Nyquist"),
        (CSP + "band = [0, 30]", 5, "must start above 0"),
        (CSP + 'band = "8-30"', 5, "must be two numbers"),
        (CSP + "window = [2.5, 0.5]", 5, "reversed"),
        (CSP + "window = [0, 500]", 5, "span [-0.5, 4] s"),
        (CSP + "window = [1, 1.001]", 5, "holds 0 samples"),
        (CSP + "window = [0, nan]", 5, "must start above"),
        (CSP + "pars = 2", 5, 'unknown key "pars" in [[method]]; the nearest are "pairs"'),
        ("[gird]\n" + CSP, 3, '"grid"'),
        ("[evaluation]\nfold = 3\n" + CSP, 4, '"folds"'),
        ("[evaluation]\nfolds = 31\n" + CSP, 4, 'has 30 of "left_hand"'),
        ("[evaluation]\nfolds = 1\n" + CSP, 4, "from 2"),
        (CSP + "pairs = 1.5", 5, "whole number"),
        (CSP + "pairs = []", 5, "empty list"),
        (CSP + 'estimator = "mcd"', 5, "choose one of scm, oas"),
        (CSP + 'channels = "motr"', 5, "[channel_sets]"),
        ('[channel_sets]\nm = ["C3", "C44"]\n' + CSP + 'channels = "m"', 4, 'the nearest are "C4"'),
        ('[channel_sets]\nm = ["C3", "c3."]\n' + CSP + 'channels = "m"', 4, "twice"),
        ('[[method]]\nname = "csp_tsm"', 4, '"csp-tsm"'),
        ('[[method]]\nname = "mdm"\npairs = 2', 5, 'no parameter "pairs"'),
        ('[[method]]\nname = "fbcsp"\nband = [8, 30]', 5, 'no parameter "band"'),
        ("[grid]\nfeatures = 3\n" + CSP, 4, 'no method of this sweep has the parameter "features"'),
        ('[[method]]\nname = "mdm"\nbase = "csp"', 4, "new name"),
        (CSP + 'classifier = "nearest"', 5, 'needs extractor "distances"'),
        ('[method]\nname = "csp"', 3, "double brackets"),
        (CSP + "band = [8, 30\npairs = 2", 6, "not valid TOML"),
        ('subject = "S\\d+"\n' + CSP, 3, "single quotes"),
    ],
)
def test_bad_input_is_refused_with_file_and_line(work, text, line, words):
    work.simulate()
    message = work.run_text(DATA + text, status=2)
    assert message.startswith(f"error: {work / 'sweep.toml'}:{line}: ")
    assert words in message


def test_a_pattern_without_files_is_refused(work):
    assert 'no file matches "*.h5"' in work.run(["csp"], status=2)


def test_a_grid_of_billions_is_refused_at_once(work):
    many = list(range(1, 2001))
    assert "8000000000 configurations" in work.run(
        [{"name": "csp-tsm", "pairs": many, "features": many, "c": many}], status=2
    )


def test_a_configuration_that_cannot_fit_is_refused_with_the_estimate(work):
    work.simulate(channels=256, trials=20)
    bank = {"dense": {"from": 1, "to": 79, "width": 1, "step": 0.1}}
    message = work.run(
        [{"name": "huge", "base": "tsm", "bank": "dense"}], "--memory=8GiB", banks=bank, status=2
    )
    assert re.search(r"needs about \d\d+ GiB of memory", message) and "--memory" in message


def test_a_large_grid_is_streamed_through_the_budget(work):
    work.simulate(channels=128, trials=100)
    grid = {
        "band": [[low, low + 4] for low in range(4, 70)],
        "window": [[0, 1 + k / 100] for k in range(300)],
    }
    (work / "sweep.toml").write_text(sweep_text(["csp"], grid=grid))
    plan = eegsweep("plan", work / "sweep.toml", "--memory=512MiB", "--threads=2").stdout
    # The covariances of these 19,800 configurations take 240 GiB in all.
    assert int(plan.split("Memory\n  about ")[1].split(" MiB")[0]) <= 512


def test_a_grid_key_passes_by_the_methods_that_lack_it(work):
    work.simulate()
    results = work.run(["csp", "fbcsp", "mdm"], grid={"band": [[8, 13], [13, 30]], "pairs": [1, 9]})
    assert results.table.groupby("method").size().to_dict() == {"csp": 4, "fbcsp": 2, "mdm": 2}
    assert results.table["config"].is_unique
    bank = results.row(method="fbcsp", pairs=9)
    assert (bank["band_low"], bank["band_high"], bank["pairs_used"], bank["features_used"]) == (4, 40, 4, 4)
    plan = eegsweep("plan", work / "sweep.toml").stdout
    assert "band passes by fbcsp" in plan and "pairs passes by mdm" in plan


def test_the_plan_counts_shared_work_once(work):
    work.simulate(subjects=2)
    grid = {"band": [[4, 10], [8, 13]], "window": [[0, 2], [1, 3]], "pairs": [1, 2, 3]}
    (work / "sweep.toml").write_text(sweep_text(["csp", "csp-tsm", "fbcsp"], grid=grid))
    lines = eegsweep("plan", work / "sweep.toml").stdout.splitlines()
    planned = {line.split()[0]: int(line.split()[-2]) for line in lines if "x " in line}
    # Seven bands, since the bank's first is on the grid as well.
    assert planned == {"filters": 2 * 7, "covariances": 2 * 7 * 2, "spatial": 2 * 7 * 2 * 5}


def test_a_method_of_ones_own_equals_the_built_in_one_with_its_stages(work):
    work.simulate()
    own = {"name": "mine", "base": "csp", "bank": "six", "selector": "mi", "features": 4}
    results = work.run(["fbcsp", own], banks={"six": {"from": 4, "to": 40, "width": 6, "step": 6}})
    built_in, mine = (results.details(row).decisions.tolist() for row in results.rows())
    assert built_in == mine


def test_configuration_hashes_never_change(work):
    work.simulate()
    assert (
        work.run([{"name": "csp", "band": [10.0, 30], "window": [0.5, 4], "pairs": 3}]).row()["config"]
        == "gsmcjuxwlu"
    )


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_sweep_files_as_windows_saves_them(work, encoding):
    work.simulate()
    text = sweep_text(["csp"]).replace('"csp"', '"größe"\nbase = "CSP"').replace("\n", "\r\n")
    (work / "sweep.toml").write_bytes(text.encode(encoding))
    assert "größe" in eegsweep("plan", work / "sweep.toml").stdout
