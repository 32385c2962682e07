"""The tutorial notebook, executed once in a real kernel."""

import re
from pathlib import Path
from xml.etree import ElementTree

import nbformat
from nbclient import NotebookClient

NOTEBOOK = Path(__file__).parents[2] / "examples" / "tutorial.ipynb"
LABEL = "<script>alert(1)</script> & <b>"
MORE_CELLS = [
    f"compare({{{LABEL!r}: ToSlots, 'other': 'coast'}}, runs=2)",
    "from controllers import RandomAttacker\n"
    "from vform_env.evaluation import attack\n"
    "attack(gym.make('VFormationAttack-v0', defender='slots'), RandomAttacker, runs=2)",
]


def test_the_notebook_is_stored_without_outputs():
    notebook = nbformat.read(NOTEBOOK, as_version=4)
    nbformat.validate(notebook)
    assert not any(cell.get("outputs") or cell.get("execution_count") for cell in notebook.cells)


# One test, since each process of a parallel run would execute a shared fixture again.
def test_the_notebook_runs_and_shows_an_animation_tables_and_full_bars(tmp_path, monkeypatch):
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path / "ipython"))
    notebook = nbformat.read(NOTEBOOK, as_version=4)
    notebook.cells += map(nbformat.v4.new_code_cell, MORE_CELLS)
    NotebookClient(notebook, timeout=900).execute(cwd=str(tmp_path))

    def shown(code):
        (cell,) = (cell for cell in notebook.cells if code in cell.source and "outputs" in cell)
        assert not [output.text for output in cell.outputs if output.output_type == "stream"]
        return "".join(output.data.get("text/html", "") for output in cell.outputs)

    assert 'src="data:image/gif;base64,' in shown("record(env")
    assert "50 of 50 runs" in shown("workers=2")
    assert "<td>trained</td>" in shown("to_pandas()")
    assert "VFormationStorm-v0" in shown("benchmark({")
    for code in ("workers=2", "compare(policies", "benchmark({", "attack(gym"):
        assert "<table" in shown(code), code
    for code in ("workers=2", "compare(policies", "benchmark({", "attack(gym", "= train("):
        assert re.search(r'<progress value="([1-9]\d*)" max="\1">', shown(code)), code

    page = ElementTree.fromstring(f"<div>{shown(repr(LABEL))}</div>")
    assert LABEL in "".join(page.itertext())
    assert not {"script", "b"} & {element.tag for element in page.iter()}
