"""Compiled code is kept where it can be, and never where another user could have put some.

Root ignores permissions, so a folder is made unwritable here by having a file in its way.
"""

import os
import sys
import tempfile

import pytest

from samplers.cache_folder import cache_folder

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="uses owners and modes")


@pytest.fixture
def choose(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    monkeypatch.delenv("XDG_CACHE_HOME", raising=False)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "tmp"))
    (tmp_path / "tmp").mkdir()
    (tmp_path / "tmp").chmod(0o1777)
    return lambda: cache_folder.__wrapped__((tmp_path / "package",), "abc")


def test_the_order_of_places(choose, tmp_path):
    places = ["package", "home/.cache/finalsize", f"tmp/finalsize-{os.geteuid()}"]
    for place in places:
        assert choose() == (tmp_path / place / "abc", place.startswith("tmp"))
        (tmp_path / place / "abc").rmdir()
        (tmp_path / place / "abc").touch()
    assert choose() is None


@pytest.mark.parametrize("flaw", ["open", "link", "replaceable", "foreign"])
@pytest.mark.parametrize("place", ["home", "tmp"])
def test_a_folder_that_another_user_could_fill_is_not_used(place, flaw, choose, tmp_path):
    (tmp_path / "package").touch()
    if place == "tmp":
        (tmp_path / "home").touch()
    folder = choose().path.parent
    assert tmp_path / place in folder.parents
    if flaw == "open":
        folder.chmod(0o777)
    elif flaw == "link":
        folder.symlink_to(folder.rename(tmp_path / "elsewhere"))
    elif flaw == "replaceable":
        (tmp_path / place).chmod(0o777)
    elif os.geteuid() == 0:
        os.chown(folder, 12345, 12345)
    else:
        pytest.skip("only root can give a folder away")
    instead = choose()
    assert instead is None if place == "tmp" else instead.temporary
