"""A campaign in Jupyter."""

import nbformat
import pytest
from nbclient import NotebookClient

from tests.project import ROOT

EDITS = """
import numba
FACTOR = 2
@numba.njit
def scaled(value):
    return FACTOR * value
class Scorer:
    def score(self):
        return OFFSET
def g(instance, seed):
    return scaled(instance) + Scorer().score()
found = []
for OFFSET in (100, 200, 100):
    runs = sweep.run({"solver": g, "instances": {"one": 1}}, workers=0, mlflow=False)
    found.append((runs["objective"][0].as_py(), runs["finished"][0], Scorer().score()))
assert [(objective, own) for objective, _, own in found] == [(102, 100), (202, 200), (102, 100)], found
assert found[0] == found[2]
assert trials["improved"][0] and trials["temperature"][0] < 100
"""


@pytest.mark.slow
def test_the_example_notebook_on_a_real_kernel(project):
    notebook = nbformat.read(ROOT / "configs/notebook/tour.ipynb", 4)
    notebook.cells.append(nbformat.v4.new_code_cell(EDITS))
    NotebookClient(notebook, timeout=300, extra_arguments=["--HistoryManager.enabled=False"]).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    bar, _, page = [output["data"]["text/html"] for output in outputs if output["output_type"] == "display_data"][:3]
    assert 'value="80" max="80"' in bar and bar.endswith("80 of 80 runs, 0 failed")
    assert page.startswith("<iframe") and "temperature" in page
    assert not any("ipywidgets" in output.get("text", "") for output in outputs)
