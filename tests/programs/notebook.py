"""Runs cells in Deno's Jupyter kernel, and prints what each one displays."""

import json
import sys
import tempfile
from pathlib import Path

from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import KernelManager

deno, *cells = sys.argv[1:]
with tempfile.TemporaryDirectory() as folder:
    spec = {
        "argv": [deno, "jupyter", "--kernel", "--conn", "{connection_file}"],
        "display_name": "Deno",
        "language": "typescript",
    }
    (Path(folder) / "deno").mkdir()
    (Path(folder) / "deno/kernel.json").write_text(json.dumps(spec))
    specs = KernelSpecManager(kernel_dirs=[folder])
    manager = KernelManager(kernel_name="deno", kernel_spec_manager=specs)
    manager.start_kernel(cwd=folder, stdout=sys.stderr)
    shown = []
    try:
        client = manager.client()
        client.start_channels()
        client.wait_for_ready(timeout=120)
        for cell in cells:
            shown.append({})

            def note(message):
                content = message["content"]
                shown[-1].update(content.get("data", {}))
                if message["msg_type"] == "error":
                    shown[-1]["error"] = content["evalue"]

            client.execute_interactive(cell, output_hook=note, timeout=120)
        client.stop_channels()
    finally:
        manager.shutdown_kernel(now=True)
print(json.dumps(shown))
