import numpy as np
import pytest

import controllers
from vform_env import own_modules


def test_only_a_users_files_are_their_own(tmp_path, monkeypatch):
    (tmp_path / "lib-1.dist-info").mkdir()
    (tmp_path / "lib-1.dist-info" / "RECORD").write_text("lib/__init__.py,,\nsingle.py,,\n")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(own_modules, "_library_folders", own_modules._library_folders.__wrapped__)
    installed = [tmp_path / "lib" / "part.py", tmp_path / "single.py"]
    for file in (np.__file__, pytest.__file__, controllers.__file__, "<frozen os>", *installed):
        assert not own_modules.is_own_file(str(file)), file
    for file in (tmp_path / "library.py", __file__, "<stdin>"):
        assert own_modules.is_own_file(str(file)), file
