"""A write that fails, in any way, leaves the earlier file whole."""

import os
import signal
import stat
import subprocess
import sys

import pytest

from skhydro.io import load_model, save_model
from skhydro.io._storage._atomic import atomic_path

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX files")

# A limit on file size stops the write part of the way, as a full disk does. Python
# ignores the signal that comes with it; by default, that signal kills on the spot.
WRITE_BEYOND_LIMIT = """
import os, resource, signal, sys
import numpy as np
from skhydro.io import save_model

sys.dont_write_bytecode = True
resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000))
model = np.random.default_rng(0).normal(size=10_000)
try:
    save_model(model, sys.argv[1])
except OSError as error:
    print(error, len(os.listdir(os.path.dirname(sys.argv[1]))), flush=True)
signal.signal(signal.SIGXFSZ, signal.SIG_DFL)
save_model(model, sys.argv[1])
"""


@pytest.fixture
def path(tmp_path):
    path = tmp_path / "report.html"
    path.write_text("old")
    return path


@posix_only
def test_a_full_disk_and_a_kill_in_mid_write_leave_the_earlier_model(tmp_path):
    path = tmp_path / "unit3.skops"
    save_model({"unit": 3}, path)
    command = [sys.executable, "-c", WRITE_BEYOND_LIMIT, path]
    child = subprocess.run(command, capture_output=True, text=True)

    error, n_files = child.stdout.rsplit(maxsplit=1)
    assert f"File too large: '{path}'" in error
    assert n_files == "1"
    assert child.returncode == -signal.SIGXFSZ
    (leftover,) = tmp_path.glob(".unit3.*.tmp.skops")
    assert leftover.stat().st_size == 20_000
    assert load_model(path) == {"unit": 3}
    save_model({"unit": 4}, path)
    assert load_model(path) == {"unit": 4}


def test_the_file_changes_only_at_the_end(path):
    with atomic_path(path) as temporary:
        temporary.write_text("new")
        assert (temporary.parent, temporary.suffix) == (path.parent, ".html")
        assert path.read_text() == "old"
    assert path.read_text() == "new"
    assert list(path.parent.iterdir()) == [path]


@pytest.mark.parametrize("error", [RuntimeError, KeyboardInterrupt])
def test_an_error_leaves_nothing_behind(error, path):
    def write():
        with atomic_path(path) as temporary:
            temporary.write_text("new")
            raise error

    with pytest.raises(error):
        write()
    assert path.read_text() == "old"
    assert list(path.parent.iterdir()) == [path]


def test_contents_reach_the_disk_before_the_name(path, monkeypatch):
    seen = []
    monkeypatch.setattr(os, "fsync", lambda _: seen.append(path.read_text()))
    with atomic_path(path) as temporary:
        temporary.write_text("new")
    assert seen[0] == "old"


def test_two_writers_do_not_mix(path):
    with atomic_path(path) as first, atomic_path(path) as second:
        first.write_text("first")
        second.write_text("second")
    assert path.read_text() == "first"


@posix_only
def test_permissions_are_those_of_a_plain_write(path):
    new = path.with_name("n" * 250)
    with atomic_path(new):
        pass
    assert new.stat().st_mode == path.stat().st_mode
    path.chmod(0o640)
    with atomic_path(path):
        pass
    assert stat.S_IMODE(path.stat().st_mode) == 0o640


@posix_only
def test_a_link_is_followed_and_a_pipe_is_not_replaced(path):
    link, pipe = path.with_name("latest.html"), path.with_name("pipe")
    link.symlink_to(path)
    with atomic_path(link) as temporary:
        temporary.write_text("new")
    assert link.is_symlink()
    assert path.read_text() == "new"
    os.mkfifo(pipe)
    with atomic_path(pipe) as temporary:
        assert temporary == pipe
    assert pipe.is_fifo()


def test_a_read_only_file_is_refused(path):
    path.chmod(0o444)
    if os.access(path, os.W_OK):
        pytest.skip("this user may write to any file")
    with pytest.raises(PermissionError, match=r"report\.html"), atomic_path(path):
        pass


def test_errors_name_the_path_that_was_asked_for(tmp_path):
    absent = tmp_path / "absent" / "report.html"
    with pytest.raises(FileNotFoundError) as caught, atomic_path(absent):
        pass
    assert caught.value.filename == str(absent)
    with pytest.raises(IsADirectoryError), atomic_path(tmp_path):
        pass
