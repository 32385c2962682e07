import sys
from unittest.mock import Mock

import pytest

from vform_env.evaluation import evaluate


@pytest.mark.parametrize("progress", [None, True, False])
def test_a_notebook_shows_a_bar_that_ends_full(monkeypatch, progress):
    ipython = Mock()
    monkeypatch.setitem(sys.modules, "IPython", ipython)
    monkeypatch.setitem(sys.modules, "IPython.display", ipython)
    evaluate("slots", runs=3, progress=progress)
    assert ipython.display.call_count == (progress is not False)
    if progress is not False:
        (shown,) = ipython.display.return_value.update.call_args.args
        assert shown["text/html"] == '<progress value="3" max="3"></progress> 3/3 runs'


def test_a_script_prints_nothing_unless_asked(capsys):
    evaluate("slots", runs=1)
    assert capsys.readouterr() == ("", "")
    with pytest.raises(ValueError, match="progress must be True, False or a function"):
        evaluate("slots", runs=1, progress="bar")
