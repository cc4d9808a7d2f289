"""Output goes where it is sent, and a failure to write it is never taken for a verdict."""

import errno
import io
import os
import stat
import subprocess
import sys
from pathlib import Path

import pytest

from verifier import InputError
from verifier.cli import main
from verifier.model.files import write_atomically
from verifier.report.markdown import BEGIN, surroundings

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs links, modes and named pipes")

INSTANCE = str(Path(__file__).parents[2] / "examples/two-items.toml")
RUN = ["run", INSTANCE, "--mechanism=cp"]


class Failing(io.StringIO):
    def __init__(self, code):
        super().__init__()
        self.code = code

    def write(self, text):
        super().write(text)
        raise OSError(self.code, os.strerror(self.code))


@pytest.mark.parametrize("arguments", [RUN, [*RUN, "--json"], ["--help"], ["run", "--json"]])
@pytest.mark.parametrize("full", [True, False])
def test_a_full_or_closed_output_is_reported(arguments, full, capsys, monkeypatch):
    monkeypatch.setattr(sys, "stdout", Failing(errno.ENOSPC) if full else None)
    assert main(arguments) == 2
    assert "standard output cannot be written" in capsys.readouterr().err


def test_a_reader_that_leaves_and_a_full_standard_error_change_no_status(monkeypatch):
    monkeypatch.setattr(sys, "stdout", Failing(errno.EPIPE))
    monkeypatch.setattr(sys, "stderr", Failing(errno.ENOSPC))
    assert main(RUN) == main(["--help"]) == 0
    assert main(["run", "absent.json", "--mechanism=cp", "--json"]) == 2


def test_python_itself_exits_with_2_when_neither_stream_can_be_written():
    script = 'exec "$0" -m verifier --version 1<"$1" 2>&-'
    assert subprocess.run(["sh", "-c", script, sys.executable, INSTANCE]).returncode == 2


@pytest.mark.parametrize("exists", [True, False])
def test_a_link_is_followed(tmp_path, exists):
    link, target = tmp_path / "link", tmp_path / "target"
    link.symlink_to("target")
    if exists:
        target.write_text("old")
    write_atomically(link, "new")
    assert link.is_symlink() and target.read_text() == "new"


def test_a_loop_of_links_is_refused(tmp_path):
    (tmp_path / "loop").symlink_to("loop")
    with pytest.raises(InputError, match="loop: cannot be written"):
        write_atomically(tmp_path / "loop", "new")


@pytest.mark.parametrize("mode", [0o600, 0o664])
def test_a_file_keeps_its_mode(tmp_path, mode):
    (path := tmp_path / "file").write_text("old")
    path.chmod(mode)
    write_atomically(path, "new")
    assert (stat.S_IMODE(path.stat().st_mode), path.read_text()) == (mode, "new")


def test_a_pipe_is_written_to_and_stays_a_pipe(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    assert surroundings(pipe)[0] == BEGIN
    with open(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        write_atomically(pipe, "new")
        assert reader.read() == b"new" and pipe.is_fifo()


def test_the_file_that_takes_standard_output_loses_nothing(tmp_path):
    path, original = tmp_path / "log", os.dup(1)
    with path.open("wb") as log:
        os.dup2(log.fileno(), 1)
        try:
            os.write(1, b"before, ")
            write_atomically(path, "table, ")
            os.write(1, b"after")
        finally:
            os.dup2(original, 1)
            os.close(original)
    assert path.read_text() == "before, table, after"
