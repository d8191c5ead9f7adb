"""Signal and event files as spreadsheets and people save them."""

import unicodedata

import pytest
import writers
from numpy.testing import assert_array_equal
from program import inspect
from writers import Continuous

HABITS = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "CRLF": lambda text: text.replace("\n", "\r\n").encode(),
    "UTF-16": lambda text: text.encode("utf-16"),
    "Windows-1252": lambda text: text.encode("cp1252"),
    "commas": lambda text: text.replace("\t", ", ").encode(),
    "decimal commas": lambda text: text.replace("\t", ";").replace(".", ",").encode(),
    "quotes": lambda text: ('"' + text.replace("\t", '","').replace("\n", '"\n"')[:-1]).encode(),
    "title": lambda text: f"Session of 3 May, room 2\t\t\n\n{text}".encode(),
    "blank rows": lambda text: text.replace("\n", "\n\n\t\t\n", 5).encode(),
    "upper case": lambda text: text.upper().encode(),
    "decomposed accents": lambda text: unicodedata.normalize("NFD", text).encode(),
}


@pytest.fixture
def sweep(work):
    data = writers.tsv(work / "a.tsv", Continuous.noise(10))
    (work / "events.tsv").write_text(
        (work / "events.tsv").read_text().replace("769", "left").replace("770", "Füsse")
    )
    return {
        "files": "a.tsv",
        "data": data | {"events": {"left": "a", "Füsse": "b"}},
        "grid": {"channels": "c3-cz-c4"},
    }


@pytest.mark.parametrize("habit", HABITS)
def test_a_habit_changes_nothing(work, sweep, habit):
    clean = work.only_row("mdm", **sweep)[1].decisions
    for path in (work / "a.tsv", work / "events.tsv"):
        path.write_bytes(HABITS[habit](path.read_text()))
    assert_array_equal(work.only_row("mdm", **sweep)[1].decisions, clean)


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("events.tsv", "sample,label\n307,left\n", "count_from"),
        ("events.tsv", "onset,label\n3,07,left\n", "events.tsv:2: has 3 cells"),
        ("events.tsv", "onset;label\n3,07;left\n1.209;left\n", "another decimal mark"),
        ("events.tsv", "onset\tlabel\n1,250\tleft\n", "decimals or thousands"),
        ("events.tsv", "onset,label\n3 s,left\n", "not a plain number"),
        ("events.tsv", "onset,label\n3,left\n9,Left\n", "is ambiguous"),
        ("events.tsv", "onset,label\n3,left\n9,left.\n", "is ambiguous"),
        ("events.tsv", "when,what\n3,left\n", "onset (or sample) and label"),
        ("a.tsv", "1,2,3\n4,5,6\n", "has no heading row"),
        ("a.tsv", "C3,Cz,C4\n1,2,3\n4,5,6\n7,8", "a.tsv:4: ends in the middle"),
        ("a.tsv", "time,C3\n0,1\n0.01,1\n0.01,1\n", "does not increase"),
    ],
)
def test_what_is_ambiguous_is_refused_with_its_cause(work, sweep, name, text, words):
    (work / name).write_text(text)
    assert words in work.run(["mdm"], **sweep, status=2)


@pytest.mark.parametrize("heading", ["C3,Cz,time,\n", "C3,Cz,time,row\n-,-,-,-\n"])
def test_a_nameless_last_column_and_a_row_of_dashes_are_passed_over(work, heading):
    (work / "b.csv").write_text(heading + "".join(f"{k % 7},{k % 5},{k / 100},{k}\n" for k in range(200)))
    found = inspect(work / "b.csv")
    assert (found["sfreq"], found["n_samples"]) == (100, 200)
