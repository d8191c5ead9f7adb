"""Downloads, from a server on the loopback interface only."""

import hashlib
import ssl
import subprocess
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
from program import eegsweep
from recordings import write_edf
from writers import Continuous, horizon

RUNS = [f"S002/S002R{run}.edf" for run in ("04", "08", "12")]


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        server, start = self.server, int(self.headers.get("Range", "bytes=0-")[6:-1])
        server.requests.append((self.path[1:], start))
        if self.path[1:] not in server.files:
            return self.send_error(404)
        body = server.files[self.path[1:]]
        start = start if server.resumes else 0
        self.send_response(206 if start else 200)
        if start:
            self.send_header("Content-Range", f"bytes {start}-{len(body) - 1}/{len(body)}")
        self.send_header("Content-Length", str(len(body) - start))
        self.end_headers()
        self.wfile.write(body[start:][: server.breaks_after])

    def log_message(self, *_):
        pass


@pytest.fixture
def server(work, monkeypatch):
    monkeypatch.setenv("EEGSWEEP_CACHE", str(work / "cache"))
    monkeypatch.setenv("no_proxy", "*")
    server = HTTPServer(("127.0.0.1", 0), Handler)
    server.files = {}
    for seed, name in enumerate(RUNS):
        r = Continuous.noise(4, seed=seed)
        write_edf(
            work / "a.edf",
            r.signals,
            r.channels,
            100,
            [(time, f"T{int(code) - 768}") for time, code in r.timed],
        )
        server.files[name] = (work / "a.edf").read_bytes()
    server.files["SHA256SUMS.txt"] = "".join(
        f"{hashlib.sha256(body).hexdigest()} {name}\n" for name, body in server.files.items()
    ).encode()
    server.requests, server.resumes, server.breaks_after = [], True, None
    threading.Thread(target=server.serve_forever, args=[0.01]).start()
    yield server
    server.shutdown()
    server.server_close()


def fetch(server, dataset="physionet-left-right", status=0):
    return eegsweep(
        "fetch", dataset, "--subjects", 2, "--mirror", f"http://127.0.0.1:{server.server_port}", status=status
    )


def test_a_preset_reads_what_was_fetched_and_nothing_is_fetched_twice(work, server):
    assert "Fetched 3 of 3" in fetch(server).stdout
    assert (
        work.run_text(
            '[data]\ndataset = "physionet-left-right"\n[[method]]\nname = "mdm"\nwindow = [0, 2]'
        ).row(subject="S002")["n_trials"]
        == 12
    )
    (work / "cache/eegmmidb" / RUNS[1]).write_bytes(b"damaged")
    server.requests.clear()
    fetch(server)
    assert server.requests == [(RUNS[1], 0)]


@pytest.mark.parametrize("resumes", [True, False])
def test_a_broken_download_goes_on_from_where_it_was(work, server, resumes):
    server.breaks_after = 1000
    assert "same command again" in fetch(server, status=1).stderr
    assert not (work / "cache/eegmmidb" / RUNS[0]).exists()
    server.requests, server.resumes, server.breaks_after = [], resumes, None
    fetch(server)
    assert server.requests[0] == (RUNS[0], 3000)
    assert (work / "cache/eegmmidb" / RUNS[0]).read_bytes() == server.files[RUNS[0]]


def test_a_wrong_sum_or_a_missing_file_is_an_error(work, server):
    server.files[RUNS[0]] = b"something else"
    assert "SHA-256" in fetch(server, status=1).stderr
    assert not (work / "cache/eegmmidb" / RUNS[0]).exists()
    assert "404" in fetch(server, "bci-iv-2a", status=1).stderr


def test_an_error_page_is_never_kept(work, server):
    page = b"<!DOCTYPE html><html>This page has moved.</html>"
    server.files |= dict.fromkeys(["B02T.mat", "B02E.mat", "SHA256SUMS.txt"], page)
    assert "error page" in fetch(server, "bci-iv-2b", status=1).stderr
    assert "no list of sums" in fetch(server, status=1).stderr
    assert not any(path.stat().st_size for path in (work / "cache").glob("*/*"))
    # Such a page from an earlier release is replaced.
    (work / "cache/bci-iv-2b/B02T.mat").write_bytes(page)
    horizon(work / "a.mat", Continuous.noise(4))
    server.files |= dict.fromkeys(["B02T.mat", "B02E.mat"], (work / "a.mat").read_bytes())
    assert "Fetched 2 of 2" in fetch(server, "bci-iv-2b").stdout


def test_a_set_behind_terms_says_where_to_get_it(server):
    assert "www.bbci.de" in fetch(server, "bci-iii-iva", status=2).stderr
    assert server.requests == []


@pytest.mark.parametrize("variable", ["SSL_CERT_FILE", "CURL_CA_BUNDLE"])
def test_a_server_is_trusted_only_through_the_named_certificates(work, server, monkeypatch, variable):
    request = "openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=test -addext subjectAltName=IP:127.0.0.1"
    files = "-keyout key.pem -out certificate.pem"
    subprocess.run(f"{request} {files}".split(), cwd=work.folder, check=True, capture_output=True)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(work / "certificate.pem", work / "key.pem")
    server.socket = context.wrap_socket(server.socket, server_side=True)
    command = [
        "fetch",
        "physionet-left-right",
        "--subjects=2",
        f"--mirror=https://127.0.0.1:{server.server_port}",
    ]

    for name in ("SSL_CERT_FILE", "CURL_CA_BUNDLE", "SSL_CERT_DIR"):
        monkeypatch.delenv(name, raising=False)
    assert "certificate cannot be verified" in eegsweep(*command, status=1).stderr
    monkeypatch.setenv(variable, str(work / "missing.pem"))
    assert f"{variable} names it" in eegsweep(*command, status=2).stderr
    monkeypatch.setenv(variable, str(work / "certificate.pem"))
    eegsweep(*command)
    assert (work / "cache/eegmmidb" / RUNS[0]).read_bytes() == server.files[RUNS[0]]
