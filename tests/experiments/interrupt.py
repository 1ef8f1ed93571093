"""Runs cells on a real Deno kernel, and prints what they show: interrupt.py MARK CELL….

A cell is interrupted as soon as it has made the file MARK.
"""

import queue
import sys
import time
from pathlib import Path

from jupyter_client.manager import start_new_kernel

mark, cells = Path(sys.argv[1]), sys.argv[2:]
manager, client = start_new_kernel(kernel_name="deno")


def run(code: str) -> None:
    request, deadline = client.execute(code), time.monotonic() + 120
    while time.monotonic() < deadline:
        if mark.exists():
            mark.unlink()
            manager.interrupt_kernel()
        try:
            message = client.get_iopub_msg(timeout=0.1)  # type: ignore[attr-defined]
        except queue.Empty:
            continue
        content, is_own = message["content"], message["parent_header"].get("msg_id") == request
        if message["msg_type"] in ("stream", "error"):
            print(content.get("text") or content["evalue"])
        elif content.get("execution_state") == "idle" and is_own:
            return
    sys.exit(f"This cell has not ended: {code}")


try:
    for cell in cells:
        run(cell)
    # The kernel may send the last output late.
    run("await new Promise((resolve) => setTimeout(resolve, 500))")
finally:
    manager.shutdown_kernel(now=True)
