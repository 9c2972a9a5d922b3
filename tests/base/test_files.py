"""Saving over a file keeps who may read it."""

import os
import stat

import pytest

from coldstart.base.files import replacing

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs POSIX permissions")


def mode_of(path):
    return stat.S_IMODE(path.stat().st_mode)


@pytest.mark.parametrize("mode", [0o600, 0o640, 0o666, 0o444], ids=oct)
def test_saving_over_a_file_keeps_its_mode_even_through_a_link(model, tmp_path, mode):
    (path := tmp_path / "model").touch()
    path.chmod(mode)
    (link := tmp_path / "link").symlink_to(path)
    model.save(link)
    assert path.stat().st_size
    assert mode_of(path) == mode


def test_a_new_file_has_the_usual_mode(model, tmp_path):
    (tmp_path / "usual").touch()
    model.save(tmp_path / "model")
    assert mode_of(tmp_path / "model") == mode_of(tmp_path / "usual")


def test_a_private_file_is_private_while_it_is_written(tmp_path):
    (tmp_path / "model").touch(0o600)
    with replacing(tmp_path / "model"):
        assert list(map(mode_of, tmp_path.iterdir())) == [0o600, 0o600]


def test_saving_over_a_file_keeps_its_owner_and_group(model, tmp_path):
    (path := tmp_path / "model").touch()
    try:
        os.chown(path, 1234, 5678)
    except OSError:
        pytest.skip("only root can give a file away")
    model.save(path)
    assert (path.stat().st_uid, path.stat().st_gid) == (1234, 5678)
