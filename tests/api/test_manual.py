"""Runs the library's page of the manual, and its notebook, as they are written."""

import re
import shlex
import shutil
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import nbformat
import numpy as np
import pytest
from nbclient import NotebookClient
from scipy.integrate import quad

import sbuv
from tests.support.commands import in_process

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[2]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", (ROOT / page).read_text("utf-8"), re.M | re.S)


def test_the_readme_shows_the_pages_first_example():
    assert blocks("README.md", "python") == blocks("docs/library.md", "python")[:1]


def test_the_page(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    plt.switch_backend("agg")
    (command,) = blocks("docs/library.md", "sh")
    in_process(*shlex.split(command)[1:])
    code = "".join(blocks("docs/library.md", "python"))
    with pytest.warns(sbuv.InputWarning) as caught:
        exec(code, names := {})
    plt.close("all")
    (warning,) = caught
    assert re.search(r"# warns: (.*)", code)[1] in str(warning.message)
    assert 250 < names["good"].total_ozone.mean() < 330
    assert names["found"].trend_percent_per_decade == pytest.approx(
        -4, abs=names["found"].two_sigma
    )

    # The sonde's ozone in a layer, from the weight of its air: 1 DU is 2.6867e20 molecules a m².
    def ppmv(hpa):
        return np.interp(-hpa, -names["hpa"], names["ppmv"])

    bottom, top = names["scan"].layer_pressure_bounds.values[10]
    molecules = 1e-6 * quad(ppmv, top, bottom, epsrel=1e-4)[0] * 100 / 9.80665 / 4.8097e-26
    assert names["sonde"][10] == pytest.approx(molecules / 2.6867e20, rel=0.002)
    assert np.isfinite(names["difference_percent"]).all()


@pytest.mark.servers  # the kernel listens on loopback
def test_the_notebook(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}:/usr/bin:/bin")
    notebook = nbformat.read(shutil.copy(ROOT / "examples/library.ipynb", tmp_path), 4)
    assert not any(cell.get("outputs") for cell in notebook.cells)
    displayed = []

    class Client(NotebookClient):
        def process_message(self, message, cell, index):
            displayed.append(message["content"].get("data", {}).get("text/html", ""))
            return super().process_message(message, cell, index)

    Client(notebook, resources={"metadata": {"path": tmp_path}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    assert [one.text for one in outputs if one.get("name") == "stderr"] == []
    assert sum("image/png" in one.get("data", ()) for one in outputs) == 3
    pages = "".join(one.get("data", {}).get("text/html", "") for one in outputs)
    assert all(text in pages for text in ("sim-1 (daily maps", "averaging_kernel", "a decade (2σ)"))
    assert "<progress" in "".join(displayed)
    assert "<progress" not in pages, "the bar is removed at the end"
