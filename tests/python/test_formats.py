"""Every format gives the same trials, and damaged files are refused."""

import json
import resource
import struct
import subprocess

import h5py
import mne
import numpy as np
import peer
import pytest
import writers
from eeglabio.epochs import export_set
from numpy.testing import assert_allclose, assert_array_equal
from program import PROGRAM, eegsweep, inspect, sweep_text
from pyriemann.classification import MDM
from recordings import Epochs
from scipy import io
from writers import CLASSES, WRITERS, Continuous

RECORDING = Continuous.noise()
each_format = pytest.mark.parametrize("write", WRITERS, ids=lambda write: write.__name__)


def assert_mdm_on(details, trials, labels, estimator="oas"):
    matrices = trials if estimator is None else peer.covariances(trials, estimator)
    distances = peer.cross_predict(MDM(), matrices, labels, details.splits, "transform") ** 2
    assert_allclose(details.decisions, distances[:, 0] - distances[:, 1], atol=1e-6)
    assert_array_equal(details.predictions, distances.argmin(1))


def cut_all(signals, window):
    return np.array([peer.cut(signals, cue, window, RECORDING.sfreq) for cue in RECORDING.cues])


@each_format
def test_one_recording_gives_the_same_predictions(work, write):
    _, details = work.only_row("mdm", files=WRITERS[write], data=write(work / WRITERS[write], RECORDING))
    assert_mdm_on(
        details, cut_all(peer.band_pass(RECORDING.signals, (8, 32), 100), (0.5, 2.5)), RECORDING.labels
    )


@each_format
def test_a_planted_pulse_lands_on_its_sample_in_microvolts(work, write):
    recording = Continuous.noise(4)
    recording.signals[1, recording.cues] = 1234.5
    (work / "sweep.toml").write_text(sweep_text([], WRITERS[write], write(work / WRITERS[write], recording)))
    eegsweep("import", work / "sweep.toml", "--out", work / "epochs", "--window", -1, 1)
    epochs = Epochs.read(*(work / "epochs").iterdir())
    assert (epochs.channels, epochs.tmin, list(epochs.names)) == (recording.channels, -1, CLASSES * 2)
    assert_allclose(epochs.data[:, 1, 100], 1234.5, rtol=1e-6)


@pytest.mark.parametrize("write", [writers.gdf, writers.gdf_1, writers.bdf])
def test_mne_reads_the_files_that_these_tests_write_by_hand(work, write):
    write(work / WRITERS[write], RECORDING)
    raw = mne.io.read_raw(work / WRITERS[write], verbose="error")
    assert_allclose(raw.get_data()[:3] * 1e6, RECORDING.signals, atol=1e-6)
    events = (
        mne.find_events(raw, mask=0xFFFF, verbose="error")
        if write is writers.bdf
        else mne.events_from_annotations(raw)[0]
    )
    assert_array_equal(events[:, 0], RECORDING.cues)


@pytest.mark.parametrize("form", ["fif", "set", "npz", "npy", "mat"])
def test_epochs_in_any_form_give_the_same_predictions(work, form):
    trials, labels, channels = cut_all(RECORDING.signals, (-0.5, 3)), RECORDING.labels, RECORDING.channels
    path, data = (
        work / f"a-epo.{form}",
        {"layout": ["trials", "channels", "samples"], "sfreq": 100, "tmin": -0.5},
    )
    events, names = (
        np.column_stack([RECORDING.cues, 0 * labels, 1 + labels]),
        dict(zip(CLASSES, (1, 2), strict=True)),
    )
    if form == "fif":
        mne.EpochsArray(trials * 1e-6, mne.create_info(channels, 100, "eeg"), events, -0.5, names).save(path)
    elif form == "set":
        events[:, 0] = 350 * np.arange(20) + 50
        export_set(str(path), trials * 1e-6, 100, events, -0.5, 2.99, channels, names)
    elif form == "npz":
        np.savez_compressed(path, X=trials, y=np.array(CLASSES)[labels], names=channels)
        data |= {"variable": "X", "labels": "y", "channel_names": "names"}
    elif form == "npy":
        np.save(path, trials.astype("f4"))
        (work / "y.csv").write_text("label\n" + "\n".join(map(str, labels)))
        data |= {"label_file": "y.csv", "events": dict(zip("01", CLASSES, strict=True))}
    else:
        io.savemat(path, {"X": trials.T, "y": labels + 1.0, "names": channels})
        data |= {
            "layout": ["samples", "channels", "trials"],
            "variable": "X",
            "labels": "y",
            "channel_names": "names",
        }
    _, details = work.only_row("mdm", files=path.name, data=data if form not in ("fif", "set") else {})
    assert_mdm_on(details, peer.cut(peer.band_pass(trials, (8, 32), 100), 50, (0.5, 2.5), 100), labels)


def test_covariance_matrices_are_used_as_they_are(work):
    matrices = peer.covariances(cut_all(RECORDING.signals, (0, 3)))
    np.savez(work / "a.npz", C=matrices, y=RECORDING.labels)
    sweep = {
        "files": "a.npz",
        "data": {"layout": ["trials", "channels", "channels"], "variable": "C", "labels": "y"},
    }
    assert_mdm_on(work.only_row("mdm", **sweep)[1], matrices, RECORDING.labels, None)
    assert "needs signals for its embedding" in work.run(["cssp"], **sweep, status=2)
    for method in ("mcd-csp", "spec-csp", "csp-l1", "rce-svm", "pcsp-vb"):
        assert "needs signals" in work.run([method], **sweep, status=2)
    assert "needs signals for its estimator" in work.run(
        [{"name": "mdm", "estimator": "oas"}], **sweep, status=2
    )
    np.savez(work / "a.npz", C=np.triu(matrices), y=RECORDING.labels)
    assert "not symmetric" in work.run(["mdm"], **sweep, status=2)


def test_public_files_read_as_in_mne(real_data):
    expected = json.loads((real_data / "formats/expected.json").read_text())["files"]
    # The notes give the figures where MNE 1.3 fails.
    expected["eeglab/test_raw_h5.set"] = expected["eeglab/test_raw.set"]
    expected["gdf/ch1undch2stoerung.gdf"]["mne"] = {
        "n_channels": 2,
        "sfreq": 256,
        "n_samples": 16040,
        "events": {},
    }
    assert len(expected) > 30
    for name, entry in expected.items():
        found, known = inspect(real_data / "formats" / name), entry["mne"]
        assert len(found["channels"]) == known["n_channels"], name
        assert found["events"] == known["events"] | known.get("stim_events", {}).get("Status", {}), name
        for key, ours in (
            ("sfreq", "sfreq"),
            ("n_samples", "n_samples"),
            ("n_epochs", "n_trials"),
            ("tmin", "tmin"),
        ):
            assert key not in known or found[ours] == known[key], name
        if first := entry.get("first_channel_corrected", known.get("first_channel")):
            moments = pytest.approx([first["mean_uV"], first["std_uV"]], rel=1e-6, abs=1e-9)
            assert [found["mean_uv"][0], found["std_uv"][0]] == moments, name
    (bids,) = [entry["events_tsv"] for entry in expected.values() if "events_tsv" in entry]
    assert inspect(real_data / "formats/bids/tiny_bids")["events"] == bids


def refusal_under_a_gibibyte(*arguments):
    def limit():
        resource.setrlimit(resource.RLIMIT_AS, (1 << 30, 1 << 30))
        resource.setrlimit(resource.RLIMIT_CPU, (1, 1))

    done = subprocess.run([PROGRAM, *arguments], capture_output=True, text=True, preexec_fn=limit)
    assert done.returncode == 2, done.stderr
    return done.stderr


@pytest.mark.parametrize(
    "write",
    [w for w in WRITERS if w not in (writers.bids, writers.berlin_text, writers.csv, writers.tsv)],
    ids=lambda w: w.__name__,
)
@pytest.mark.parametrize("share", [0.003, 0.5, 0.99])
def test_a_truncated_file_is_refused_by_name(work, write, share):
    (work / "sweep.toml").write_text(
        sweep_text(["mdm"], WRITERS[write], write(work / WRITERS[write], RECORDING))
    )
    path = work / WRITERS[write].replace(".vhdr", ".eeg")
    path.write_bytes(path.read_bytes()[: int(share * path.stat().st_size) | 1])
    assert f"error: {work / path.stem}" in refusal_under_a_gibibyte(
        "run", work / "sweep.toml", "--out", work / "out"
    )


@pytest.mark.parametrize(
    ("write", "old", "new", "words"),
    [
        (writers.edf, b"123     1       4   ", b"999999991       4   ", "truncated"),
        (writers.edf, b"1       4   ", b"1       9999", "9999 signals"),
        (writers.gdf, struct.pack("<qI", 12300, 1), struct.pack("<qI", 1 << 60, 1), "truncated"),
        (writers.gdf, struct.pack("<II", 100, 3), struct.pack("<II", 100, 60000), "60000 channels"),
        (writers.brainvision, b"NumberOfChannels=3", b"NumberOfChannels=3000000000", "3000000000 channels"),
        (writers.fif, struct.pack(">iii", 203, 30, 96), struct.pack(">iii", 203, 30, 2**31 - 1), "truncated"),
        (writers.npy, b"(3, 12300), }     ", b"(3, 1230000000), }", "shape needs"),
        (writers.plain_mat, struct.pack("<ii", 12300, 3), struct.pack("<ii", 2**30, 3), "sizes do not fit"),
    ],
    ids=lambda value: getattr(value, "__name__", ""),
)
def test_a_header_that_announces_too_much_is_refused_at_once(work, write, old, new, words):
    path = work / WRITERS[write]
    (work / "sweep.toml").write_text(sweep_text(["mdm"], path.name, write(path, RECORDING)))
    assert old in path.read_bytes()
    path.write_bytes(path.read_bytes().replace(old, new))
    assert words in refusal_under_a_gibibyte("inspect", path, "--sweep", work / "sweep.toml")


def test_deep_nesting_is_refused_at_once(work):
    nested = {"x": 1}
    for _ in range(40):
        nested = {"x": nested}
    io.savemat(work / "a.mat", nested)
    assert "nest more than 32" in refusal_under_a_gibibyte("inspect", work / "a.mat")
    for text in ("a = " + "[" * 100_000, "a" + ".a" * 100_000 + " = 1", "#" * 5_000_000):
        (work / "sweep.toml").write_text(text)
        assert "sweep.toml" in refusal_under_a_gibibyte("plan", work / "sweep.toml")


@pytest.mark.parametrize(
    ("dtype", "storage"),
    [
        ("f4", {"chunks": (7, 8, 400)}),
        ("f8", {"chunks": (4, 3, 37)}),
        ("f4", {"chunks": (1, 1, 400), "shuffle": True}),
        (">f4", {"chunks": True}),
    ],
)
def test_a_compressed_epoch_file_gives_the_same_decisions_and_damage_is_refused(work, dtype, storage):
    (path,) = work.simulate(trials=20)
    _, plain = work.only_row("mdm")
    with h5py.File(path, "r+") as file:
        data = file["data"][:]
        del file["data"]
        if storage["chunks"] is not True:
            storage = storage | {"chunks": tuple(np.minimum(storage["chunks"], data.shape))}
        stored = file.create_dataset("data", data=data, dtype=dtype, compression="gzip", **storage)
        chunk = stored.id.get_chunk_info(1)
    assert_array_equal(work.only_row("mdm")[1].decisions, plain.decisions)
    with path.open("r+b") as file:
        file.seek(chunk.byte_offset + chunk.size // 2)
        file.write(b"\xff" * 8)
    assert "is damaged" in work.run(["mdm"], status=2)


@pytest.mark.parametrize("dtype", ["<f4", "<f8"])
@pytest.mark.parametrize("place", ["own file", "linked file", "raw file"])
def test_an_uncompressed_epoch_file_is_read_as_hdf5_reads_it(work, dtype, place):
    (path,) = work.simulate(channels=6, trials=20)
    epochs = Epochs.read(path)
    data = epochs.data.astype(dtype)
    method = {"name": "mdm", "channels": [[epochs.channels[c] for c in (4, 1, 2)]]}
    # The program leaves big-endian numbers to HDF5.
    epochs.write(path, dtype=">f8", data=data)
    expected = work.only_row(method)[1].decisions

    # A user block moves every address in the linked file.
    with h5py.File(work / "linked.hdf", "w", userblock_size=4096) as file:
        file["samples"] = data
    with h5py.File(path, "r+") as file:
        del file["data"]
        if place == "linked file":
            file["data"] = h5py.ExternalLink(work / "linked.hdf", "samples")
        else:
            raw = [(work / "raw.bin", 0, data.nbytes)] if place == "raw file" else None
            file.create_dataset("data", data=data, external=raw)
    assert_array_equal(work.only_row(method)[1].decisions, expected)
