"""A real Jupyter kernel, reached through files and not through the network."""

import os
import tempfile
from contextlib import contextmanager
from pathlib import Path

import nbformat
from jupyter_client import KernelManager
from jupyter_client.kernelspec import KernelSpec
from nbclient import NotebookClient

DOCS = Path(__file__).parents[2] / "docs"
NOTEBOOKS = ("strategy-study", "policy-question")


class Kernel:
    def __init__(self, manager, client):
        self.manager, self._client = manager, client

    def run_notebook(self, name):
        """What each of its cells of code showed."""
        self._client.nb = notebook = nbformat.read(DOCS / f"{name}.ipynb", as_version=4)
        for number, cell in enumerate(notebook.cells):
            self._client.execute_cell(cell, number)
        return [cell.outputs for cell in notebook.cells if cell.cell_type == "code"]

    def run(self, text, may_fail=False):
        """The last thing that a new cell showed: its value as text, or its error."""
        cell = nbformat.v4.new_code_cell(text)
        self._client.nb, self._client.allow_errors = (
            nbformat.v4.new_notebook(cells=[cell]),
            may_fail,
        )
        self._client.execute_cell(cell, 0)
        if not cell.outputs:
            return None
        last = cell.outputs[-1]
        return f"{last.ename}: {last.evalue}" if "ename" in last else last.data["text/plain"]


@contextmanager
def kernel(python, folder, **environment):
    # The path of a socket may not be much longer than 100 bytes.
    with tempfile.TemporaryDirectory(dir="/tmp") as private:
        manager = KernelManager(
            transport="ipc",
            ip=f"{private}/kernel",
            connection_file=f"{private}/kernel.json",
            client_class="jupyter_client.asynchronous.AsyncKernelClient",
        )
        command = [str(python), "-m", "ipykernel_launcher", "-f", "{connection_file}"]
        manager._kernel_spec = KernelSpec(argv=command, language="python")
        client = NotebookClient(nbformat.v4.new_notebook(), km=manager, timeout=900)
        inherited = {key: own for key, own in os.environ.items() if key != "PYTHONPATH"}
        settings = inherited | {"IPYTHONDIR": private} | environment
        with client.setup_kernel(cwd=str(folder), env=settings, cleanup_kc=True):
            yield Kernel(manager, client)


def require_tables_charts_and_report(outputs):
    shown = [output.get("data", {}) for cell in outputs for output in cell]
    assert [output for cell in outputs for output in cell if output.get("name") == "stderr"] == []
    assert any("application/vnd.plotly.v1+json" in own for own in shown)
    assert any("<table" in own.get("text/html", "")[:500] for own in shown)
    assert shown[-1]["text/html"].startswith("<iframe")
    assert max(len(own.get("text/plain", "")) for own in shown) < 5000
