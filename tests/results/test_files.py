import errno
import os

import pytest
from handmade import circle
from pytest import approx

from continuation import InputError
from continuation.results.files import write_atomically


@pytest.mark.parametrize(
    ("fault", "raised"),
    [(OSError(errno.ENOSPC, "No space left on device"), InputError), (KeyboardInterrupt(), KeyboardInterrupt)],
)
def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path, monkeypatch, fault, raised):
    def fail(_):
        raise fault

    path = write_atomically(tmp_path / "table.csv", "old")
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(raised):
        write_atomically(path, "new")
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


@pytest.mark.skipif(os.name != "posix", reason="links and modes are those of POSIX")
def test_a_link_and_a_files_mode_are_kept(tmp_path):
    target = write_atomically(tmp_path / "target", "old")
    target.chmod(0o640)
    (tmp_path / "link").symlink_to(target)
    write_atomically(tmp_path / "link", "δ\n")
    assert target.read_bytes() == "δ\n".encode()
    assert target.stat().st_mode & 0o777 == 0o640


def test_a_folder_is_not_replaced_by_a_file(tmp_path):
    with pytest.raises(InputError, match="folder"):
        write_atomically(tmp_path, "text")


def test_an_orbits_extremes_are_found_between_its_stored_times():
    orbit = circle(2, phase=0.03)
    assert orbit["x"].max() < 1.9995
    assert orbit.extremes() == {"x": approx((-2, 2), rel=1e-6), "y": approx((-2, 2), rel=1e-6)}
