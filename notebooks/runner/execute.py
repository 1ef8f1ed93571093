"""Runs a notebook on the Deno kernel: execute.py SOURCE TARGET."""

import os
import sys

import nbformat
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError

source, target = sys.argv[1:]
notebook = nbformat.read(source, as_version=4)
client = NotebookClient(
    notebook,
    kernel_name="deno",
    timeout=600,
    record_timing=False,
    resources={"metadata": {"path": os.path.dirname(source)}},
)
try:
    client.execute()
except CellExecutionError as error:
    sys.exit(str(error))
for cell in notebook.cells:
    for output in cell.get("outputs", []):
        if output.output_type == "error":
            sys.exit(f"{output.ename}: {output.evalue}")
nbformat.write(notebook, target)
