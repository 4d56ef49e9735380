"""Downloads, tested against a server on this machine only."""

import hashlib
import socket
import threading
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import pytest

from skhydro.datasets import _sources, fetch_hydro_scada, fetch_pump_cavitation

CONTENT = b"time,MW\n2024-01-01 00:00,5\n"


class QuietHandler(SimpleHTTPRequestHandler):
    def log_message(self, *args):
        pass


@pytest.fixture(autouse=True)
def _no_proxy(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")


@pytest.fixture
def published(tmp_path, monkeypatch):
    """A small file in the place of Zakučac's, whose path holds spaces."""
    remote = _sources.HYDRO_SCADA["zakucac_unit_D"]
    remote = remote._replace(sha256=hashlib.sha256(CONTENT).hexdigest())
    monkeypatch.setitem(_sources.HYDRO_SCADA, "zakucac_unit_D", remote)
    path = tmp_path / "server" / remote.repository / remote.commit / remote.path
    path.parent.mkdir(parents=True)
    path.write_bytes(CONTENT)
    return path


@pytest.fixture
def fetch(tmp_path, published):
    handler = partial(QuietHandler, directory=tmp_path / "server")
    with HTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        address = f"http://127.0.0.1:{server.server_port}"
        home = tmp_path / "cache"
        yield partial(
            fetch_hydro_scada, "zakucac_unit_D", data_home=home, server=address
        )
        server.shutdown()


def test_a_file_is_downloaded_once_and_credited(fetch, published):
    data = fetch()
    assert data.path.read_bytes() == CONTENT
    assert "github.com/admilara/zakucac-uq" in data.credit
    published.unlink()
    assert fetch().path == data.path


def test_a_damaged_copy_is_replaced(fetch):
    fetch().path.write_bytes(b"cut")
    with pytest.raises(OSError, match="missing or damaged"):
        fetch(download_if_missing=False)
    assert fetch().path.read_bytes() == CONTENT


def test_a_wrong_download_is_not_kept(fetch, published, tmp_path):
    published.write_bytes(b"<html>Please log in</html>")
    with pytest.raises(OSError, match="does not match its checksum"):
        fetch()
    assert not [path for path in (tmp_path / "cache").rglob("*") if path.is_file()]


def test_being_offline_says_what_to_do(fetch):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        with pytest.raises(OSError, match=r"is online.*save it as .*zakucac_unit_D"):
            fetch(server=f"http://127.0.0.1:{closed.getsockname()[1]}")


def test_an_unknown_name_lists_the_known_ones():
    with pytest.raises(ValueError, match="'pedras_unit_1'"):
        fetch_hydro_scada("pedras", download_if_missing=False)


def test_the_checksums_are_those_of_the_measured_files(field_data, monkeypatch):
    monkeypatch.setenv("SKHYDRO_DATA", str(field_data))
    for name in _sources.HYDRO_SCADA:
        assert fetch_hydro_scada(name, download_if_missing=False).path.stem == name
    pump = fetch_pump_cavitation(download_if_missing=False)
    assert pump.paths[0].name.endswith("healthy.dat")
    for path, share in zip(pump.paths[1:], pump.flow_reduction[1:], strict=True):
        assert path.stem.endswith(f"cavitation{share}")
