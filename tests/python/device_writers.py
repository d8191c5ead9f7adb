"""A continuous recording as devices and their programs save it. Each writer returns the keys it needs."""

import struct
from dataclasses import replace

import mne
import numpy as np
import pandas as pd
from mat_73 import save_mat_73
from recordings import write_edf
from scipy import io
from writers import CODES, as_raw, bdf

NEEDS_EVENTS = {"events": CODES}


def marker_line(r, length=1):
    line = np.zeros(r.signals.shape[1], int)
    for step in range(length):
        line[np.minimum(r.cues + step, len(line) - 1)] = 769 + r.labels
    return line


def arrival_times(r, burst=10):
    """Unix times of samples that come by radio in bursts, each a little late."""
    k = np.arange(r.signals.shape[1])
    lateness = np.random.default_rng(1).exponential(0.004, len(k))[k // burst]
    return np.maximum.accumulate(1.7e9 + (k // burst + 1) * burst / r.sfreq + lateness)


def clock_of(times, form="%Y-%m-%d %H:%M:%S.%f"):
    return pd.to_datetime(times, unit="s").strftime(form).str[:-3]


def write_table(path, columns, title="", heading=True, separator=","):
    table = pd.DataFrame(dict(enumerate(values for _, values in columns)))
    names = separator.join(name for name, _ in columns) + "\n" if heading else ""
    path.write_text(title + names + table.to_csv(header=False, index=False, sep=separator))


def cyton(r, others):
    """The counter, eight inputs of which the unused lie on a rail, and further columns."""
    inputs = [*r.signals, *[-187500.02] * (8 - len(r.signals))]
    columns = [("Sample Index", np.arange(r.signals.shape[1]) % 256)]
    return columns + [(f" EXG Channel {k}", row) for k, row in enumerate(inputs)] + [(" Other", 0.0)] * others


def openbci_title(r):
    return f"%OpenBCI Raw EEG Data\n%Number of channels = 8\n%Sample Rate = {r.sfreq} Hz\n"


def openbci(path, r):
    times = arrival_times(r)
    last = [
        (" Timestamp", times),
        (" Marker Channel", marker_line(r)),
        (" Timestamp (Formatted)", clock_of(times)),
    ]
    write_table(path, cyton(r, 13) + last, openbci_title(r))
    return NEEDS_EVENTS


def openbci_old(path, r):
    columns = cyton(r, 2) + [("", marker_line(r, 20)), ("", clock_of(arrival_times(r) + 6390, "%H:%M:%S.%f"))]
    write_table(path, columns, openbci_title(r) + "%First Column = SampleIndex\n", heading=False)
    return NEEDS_EVENTS | {"marker_column": "Other 3"}


def brainflow(path, r):
    write_table(
        path, cyton(r, 13) + [("", arrival_times(r)), ("", marker_line(r))], heading=False, separator="\t"
    )
    return NEEDS_EVENTS


def muse_lsl(path, r):
    times = (6209 + np.arange(r.signals.shape[1]) / r.sfreq).round(3)
    eeg = zip(["TP9", "AF7", "AF8"], r.signals, strict=False)
    write_table(
        path, [("timestamps", times), *eeg, ("Right AUX", r.signals[0] / 2), ("Marker0", marker_line(r))]
    )
    return NEEDS_EVENTS


def mind_monitor(path, r):
    eeg = {f"RAW_{name}": row for name, row in zip(["TP9", "AF7", "AF8"], r.signals, strict=False)}
    samples = pd.DataFrame(
        {"TimeStamp": clock_of(arrival_times(r, 12)), "Alpha_TP9": 0.5, **eeg, "HSI_TP9": 1, "Battery": 90}
    )
    marks = [
        (-0.5, "/muse/event/connected"),
        *zip(r.cues - 0.5, [f"/Marker/{1 + k}" for k in r.labels], strict=True),
    ]
    events = pd.DataFrame(
        [(samples["TimeStamp"][int(row + 0.5)], text) for row, text in marks],
        [row for row, _ in marks],
        ["TimeStamp", "Elements"],
    )
    pd.concat([samples, events]).sort_index().to_csv(path, index=False)
    return {"events": {"/Marker/1": "left_hand", "/Marker/2": "right_hand"}}


def openvibe(path, r):
    """Each cue is listed a few rows late, with its true time, beside another code."""
    k = np.arange(r.signals.shape[1])
    codes, dates, lengths = (np.full(len(k), "", object) for _ in range(3))
    for cue, code in zip(r.cues, r.codes, strict=True):
        codes[cue + 3], dates[cue + 3], lengths[cue + 3] = f"33282:{code}", f"0:{cue / r.sfreq}", "0:0"
    events = [("Event Id", codes), ("Event Date", dates), ("Event Duration", lengths)]
    write_table(
        path,
        [
            (f"Time:{r.sfreq}Hz", k / r.sfreq),
            ("Epoch", k // 32),
            *zip(r.channels, r.signals, strict=True),
            *events,
        ],
    )
    return NEEDS_EVENTS


def emotiv(path, r):
    """Each marker is an interval, and comes again where that ends."""
    k = np.arange(r.signals.shape[1])
    number, value = np.full((2, len(k)), np.nan)
    for shift, sign in ((0, 1), (r.sfreq // 4, -1)):
        number[r.cues + shift], value[r.cues + shift] = sign * (1 + np.arange(len(r.cues))), 769 + r.labels
    columns = [("Timestamp", 1.6e9 + k / r.sfreq), ("EEG.Counter", k % 128), ("EEG.Interpolated", 0)]
    columns += [(f"EEG.{name}", row) for name, row in zip(r.channels, r.signals, strict=True)]
    columns += [
        ("MarkerIndex", number),
        ("MarkerValueInt", value),
        ("CQ.C3", 4),
        ("POW.C3.Alpha", np.where(k % 16, np.nan, k)),
    ]
    write_table(
        path,
        columns,
        f"title:a, start timestamp:1600000000.0, sampling rate:eeg_{r.sfreq};mot_32, samples:{len(k)}\n",
    )
    return NEEDS_EVENTS


def emotiv_testbench(path, r):
    k = np.arange(r.signals.shape[1])
    title = (
        f"title:a, recorded:01.01.15 10.00.00, sampling:{r.sfreq}, subject:s, labels:COUNTER INTERPOLATED "
    )
    title += " ".join(r.channels) + " RAW_CQ GYROX MARKER, chan:8, units:emotiv\n"
    write_table(
        path,
        [("", row) for row in [k % 129, 0, *r.signals, 500, k % 7, marker_line(r)]],
        title,
        heading=False,
    )
    return NEEDS_EVENTS


def unicorn(path, r):
    k = np.arange(r.signals.shape[1])
    eeg = [(f"EEG {c + 1}", row) for c, row in enumerate(r.signals)]
    rest = [
        ("Accelerometer X", np.sin(k)),
        ("Battery Level", 90),
        ("Counter", k + 500),
        ("Validation Indicator", 1),
    ]
    write_table(path, [*eeg, *rest, ("Trigger", marker_line(r, 5))])
    return NEEDS_EVENTS


def any_table(path, r):
    k = np.arange(r.signals.shape[1])
    columns = [
        ("who", "Zoë"),
        ("clock", 1e3 * k / r.sfreq),
        *zip(r.channels, r.signals, strict=True),
        ("cue", marker_line(r, 10)),
        ("mood", "calm"),
    ]
    write_table(path, columns)
    return NEEDS_EVENTS | {"time_column": "clock", "marker_column": "cue", "sfreq": r.sfreq}


def emotiv_edf(path, r):
    k = np.arange(r.signals.shape[1])
    rows = [k % 128, *r.signals, k % 3, marker_line(r)]
    write_edf(path, np.array(rows), ["COUNTER", *r.channels, "CQ_C3", "MARKER"], r.sfreq)
    return NEEDS_EVENTS


def xdf_chunk(tag, content):
    return b"\x04" + struct.pack("<IH", len(content) + 2, tag) + content


def xdf(path, r):
    """The two streams' clocks drift from the recorder's, in opposite directions."""

    def header(number, name, count, rate, form, more=""):
        fields = f"<name>{name}</name><type>{name}</type><channel_count>{count}</channel_count>"
        fields += f"<nominal_srate>{rate}</nominal_srate><channel_format>{form}</channel_format>"
        return xdf_chunk(2, struct.pack("<I", number) + f"<info>{fields}<desc>{more}</desc></info>".encode())

    def own(number, seconds):
        return seconds * (1 + (-1) ** number * 2e-4) + 1000 * number

    def samples(number, times, values):
        body = b"".join(
            b"\x08" + struct.pack("<d", own(number, t)) + value
            for t, value in zip(times, values, strict=True)
        )
        return xdf_chunk(3, struct.pack("<IBI", number, 4, len(times)) + body)

    names = "".join(f"<channel><label>{name}</label><unit>millivolts</unit></channel>" for name in r.channels)
    times = 50 + np.arange(r.signals.shape[1]) / r.sfreq
    parts = [b"XDF:", xdf_chunk(1, b"<info><version>1.0</version></info>")]
    parts += [
        header(1, "EEG", len(r.channels), r.sfreq, "double64", f"<channels>{names}</channels>"),
        header(2, "Markers", 1, 0, "string"),
    ]
    for first in range(0, len(times), 500):
        parts.append(
            samples(
                1,
                times[first : first + 500],
                [(row / 1000).tobytes() for row in r.signals.T[first : first + 500]],
            )
        )
    parts.append(samples(2, times[r.cues], [b"\x01\x03" + code.encode() for code in r.codes]))
    for seconds in np.arange(45, times[-1] + 5, 5):
        for number in (1, 2):
            parts.append(
                xdf_chunk(
                    4, struct.pack("<Idd", number, own(number, seconds), seconds - own(number, seconds))
                )
            )
    path.write_bytes(b"".join(parts))
    return NEEDS_EVENTS


def bci2000(path, r):
    """The code's state starts inside a byte."""
    count = len(r.channels)
    lines = [
        "[ State Vector Definition ]",
        "Running 1 0 0 0",
        "StimulusCode 12 0 0 3",
        "[ Parameter Definition ]",
    ]
    lines += [
        f"Source int SamplingRate= {r.sfreq}Hz 256Hz 1 % // the rate",
        f"Source list ChannelNames= {count} {' '.join(r.channels)} // names",
    ]
    lines += [
        f"Source floatlist SourceChGain= {count}{' 0.0001mV' * count} 0.003 % %",
        f"Source floatlist SourceChOffset= {count}{' 7' * count} 0 % %",
    ]
    rest = "\r\n".join([f" SourceCh= {count} StatevectorLen= 2 DataFormat= int16", *lines, "", ""])
    header = f"BCI2000V= 1.1 HeaderLen= {len(rest) + 31:6}{rest}"
    path.write_bytes(
        header.encode()
        + np.vstack([r.tenths + 7, 1 + 8 * marker_line(r, r.sfreq // 4)]).T.astype("<i2").tobytes()
    )
    return NEEDS_EVENTS


def cnt(path, r, width=2):
    """As Neuroscan's later programs do, it leaves the number of samples out."""
    count, header = len(r.channels), bytearray(900)
    start, body = 900 + 75 * count, (r.tenths.T + 5).astype(f"<i{width}").tobytes()
    header[:11] = b"Version 3.0"
    struct.pack_into("<H4xH", header, 370, count, r.sfreq)
    struct.pack_into("<Ifi", header, 886, start + len(body), 0, 1)
    for name in r.channels:
        header += struct.pack("<10s37xh10xf8xf", name.encode(), 5, 20.48, 1)
    events = b"".join(
        struct.pack("<H2xI11x", int(code), start + (cue + 1) * count * width)
        for cue, code in zip(r.cues, r.codes, strict=True)
    )
    path.write_bytes(header + body + struct.pack("<BII", 2, len(events), 0) + events)
    return NEEDS_EVENTS


def cnt_32_bits(path, r):
    return cnt(path, r, 4)


def fieldtrip_variables(r):
    data = {
        "label": np.array(r.channels, object),
        "fsample": float(r.sfreq),
        "sampleinfo": np.array([101.0, 100 + r.signals.shape[1]]),
    }
    for name, values in (("trial", r.signals), ("time", np.arange(r.signals.shape[1])[None] / r.sfreq)):
        data[name] = np.empty(1, object)
        data[name][0] = values
    events = [("trigger", cue + 101.0, float(code)) for cue, code in zip(r.cues, r.codes, strict=True)]
    return {
        "data": data,
        "event": np.array(events, [("type", object), ("sample", object), ("value", object)]),
    }


def fieldtrip(path, r):
    io.savemat(path, fieldtrip_variables(r))
    return NEEDS_EVENTS


def fieldtrip_73(path, r):
    save_mat_73(path, fieldtrip_variables(r))
    return NEEDS_EVENTS


def neuracle(path, r):
    """data.bdf has no cues, and evt.bdf nothing else."""
    bdf(path, replace(r, cues=r.cues[:0], labels=r.labels[:0]))
    write_edf(path.with_name("evt.bdf"), np.zeros((1, 2)), ["Empty Event Data"], 1, r.timed)
    return NEEDS_EVENTS


def annotated(name, dated):
    def write(path, r):
        raw = as_raw(r)
        if dated:
            raw.set_meas_date(1.6e9 + 0.25)
        own = raw.annotations if dated else mne.Annotations(r.cues / r.sfreq, 0, r.codes)
        own.save(path.with_name(name))
        raw.set_annotations(None).save(path, verbose="error")
        return NEEDS_EVENTS | {"event_file": name}

    write.__name__ = f"{'dated' if dated else 'undated'}_{name}"
    return write


def mne_events(name):
    def write(path, r):
        raw = as_raw(r).set_annotations(None)
        mne.write_events(
            path.with_name(name), np.column_stack([r.cues + raw.first_samp, 0 * r.cues, 769 + r.labels])
        )
        raw.save(path, verbose="error")
        return NEEDS_EVENTS | {"event_file": name}

    write.__name__ = name
    return write


def fif_gzipped(path, r):
    as_raw(r).save(path, verbose="error")
    return NEEDS_EVENTS


def fif_split(path, r):
    as_raw(r).save(path, split_size=2**20 + 2 * r.signals.size, verbose="error")
    assert path.with_name("a_raw-1.fif").exists()
    return NEEDS_EVENTS


def fif_with_projector(path, r):
    vector = np.arange(1.0, len(r.channels) + 1)[None]
    data = {"nrow": 1, "ncol": vector.size, "row_names": None, "col_names": r.channels, "data": vector}
    as_raw(r).add_proj(mne.Projection(data=data, desc="artefact"), verbose="error").save(
        path, verbose="error"
    )
    return NEEDS_EVENTS


TABLES = [
    openbci,
    openbci_old,
    brainflow,
    muse_lsl,
    mind_monitor,
    openvibe,
    emotiv,
    emotiv_testbench,
    unicorn,
]
DEVICES = {
    **dict.fromkeys([*TABLES, any_table], "a.csv"),
    emotiv_edf: "a.edf",
    xdf: "a.xdf",
    bci2000: "a.dat",
    cnt: "a.cnt",
    cnt_32_bits: "a.cnt",
    fieldtrip: "a.mat",
    fieldtrip_73: "a.mat",
    neuracle: "data.bdf",
    fif_gzipped: "a_raw.fif.gz",
    fif_split: "a_raw.fif",
    **{
        annotated(name, dated): "a_raw.fif"
        for name in ("e.txt", "e.csv", "e-annot.fif")
        for dated in (False, True)
    },
    **{mne_events(name): "a_raw.fif" for name in ("e-eve.fif", "e-eve.txt")},
}
