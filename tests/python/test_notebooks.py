"""Each notebook runs from top to bottom, and draws."""

import os

import nbformat
import pytest
from nbclient import NotebookClient

from support import MPI_ENV, PROGRAM, ROOT

FOLDER = ROOT / "postprocess" / "notebooks"


@pytest.mark.parametrize("name", ["tube-maps", "speed-and-width", "hidden-chatter"])
def test_the_notebook_runs_and_draws(name):
    notebook = nbformat.read(FOLDER / f"{name}.ipynb", as_version=4)
    env = os.environ | MPI_ENV | {"MTPMAP": str(PROGRAM), "PYTHONPATH": str(FOLDER.parent / "src")}
    env.pop("MPLBACKEND", None)
    NotebookClient(notebook, timeout=300).execute(cwd=FOLDER, env=env)
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert sum("image/png" in output.get("data", {}) for output in outputs) >= 2
