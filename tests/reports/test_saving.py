import errno
import os
import stat
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support import require
from xlmort.errors import InputError
from xlmort.reports.saving import replacing


@pytest.fixture
def old(tmp_path):
    path = tmp_path / "report.xlsx"
    path.write_bytes(b"old")
    return path


def assert_untouched(old):
    assert old.read_bytes() == b"old"
    assert not list(old.parent.glob("*.tmp"))


def failing(error):
    def fail(*arguments):
        raise error

    return fail


def test_an_interrupt_leaves_the_old_file(old):
    with pytest.raises(KeyboardInterrupt), replacing(old) as stream:
        stream.write(b"half")
        raise KeyboardInterrupt
    assert_untouched(old)


def test_a_disk_that_fills_at_the_last_moment(old, monkeypatch):
    monkeypatch.setattr(os, "fsync", failing(OSError(errno.ENOSPC, "No space")))
    with pytest.raises(InputError, match="the disk is full"), replacing(old) as stream:
        stream.write(b"new")
    assert_untouched(old)


def test_a_real_limit_on_file_size(old):
    require(os.name == "posix", "needs a limit on file size")
    code = (
        "import resource, sys, pathlib; from xlmort.reports.saving import replacing\n"
        "resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))\n"
        "with replacing(pathlib.Path(sys.argv[1])) as stream: stream.write(bytes(100_000))"
    )
    done = subprocess.run([sys.executable, "-c", code, old], capture_output=True, text=True)
    assert "the disk is full" in done.stderr
    assert_untouched(old)


def test_a_file_that_excel_has_locked(old, monkeypatch):
    """On Windows the rename fails with this error."""
    monkeypatch.setattr(Path, "replace", failing(PermissionError(errno.EACCES, "Access is denied")))
    with pytest.raises(InputError, match="open in Excel"), replacing(old) as stream:
        stream.write(b"new")
    assert_untouched(old)


@pytest.mark.parametrize("lock", [".~lock.report.xlsx#", "~$report.xlsx"])
def test_a_file_with_a_lock_file_beside_it(old, lock):
    require(os.name == "posix", "Windows has locks of its own")
    old.with_name(lock).touch()
    with pytest.raises(InputError, match="is open in"), replacing(old):
        pass
    assert_untouched(old)


def test_a_private_file_stays_private_and_a_link_stays_a_link(old):
    require(os.name == "posix", "needs permissions and links")
    old.chmod(0o600)
    link = old.with_name("link.xlsx")
    link.symlink_to(old)
    with replacing(link) as stream:
        stream.write(b"new")
    assert (link.is_symlink(), old.read_bytes(), stat.S_IMODE(old.stat().st_mode)) == (True, b"new", 0o600)
