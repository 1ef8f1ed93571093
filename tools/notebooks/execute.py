"""Runs a notebook on the Deno kernel: execute.py SOURCE TARGET."""

import os
import queue
import sys

import nbformat
from jupyter_client.asynchronous.client import AsyncKernelClient
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError

source, target = sys.argv[1:]
notebook = nbformat.read(source, as_version=4)


async def collect_late_output(cell: nbformat.NotebookNode, cell_index: int, **_: object) -> None:
    """The Deno kernel may report itself idle just before it sends the value of a cell."""
    assert isinstance(client.kc, AsyncKernelClient)
    try:
        while True:
            message = await client.kc.get_iopub_msg(timeout=0.3)
            client.process_message(message, cell, cell_index)
    except queue.Empty:
        pass


client = NotebookClient(
    notebook,
    kernel_name="deno",
    timeout=600,
    record_timing=False,
    on_cell_executed=collect_late_output,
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
