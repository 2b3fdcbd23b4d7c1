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
        # The kernel may call itself idle before it sends a result, so this waits for the result.
        for cell in cells:
            client.execute(cell)
            content = {}
            while "data" not in content and "evalue" not in content:
                content = client.get_iopub_msg(timeout=120)["content"]
            shown.append(content.get("data") or {"error": content["evalue"]})
        client.stop_channels()
    finally:
        manager.shutdown_kernel(now=True)
print(json.dumps(shown))
