"""Execute the notebooks, each in an empty folder. With --write, keep the new outputs."""

import argparse
import re
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import nbformat
from nbclient import NotebookClient


def execute(path: Path) -> nbformat.NotebookNode:
    notebook = nbformat.read(path, as_version=4)
    with tempfile.TemporaryDirectory() as folder:
        client = NotebookClient(notebook, timeout=900, record_timing=False, coalesce_streams=True)
        client.config.KernelManager.transport = "ipc"  # opens no port
        client.config.KernelManager.ip = f"{folder}/kernel"
        client.execute(cwd=folder)
    for cell in (x for x in notebook.cells if "outputs" in x):  # a finished bar leaves a blank
        cell.outputs = [x for x in cell.outputs if "data" not in x or any(x.data.values())]
    for output in (x for cell in notebook.cells for x in cell.get("outputs", ())):
        if output.get("name") == "stderr":  # a warning begins with a path of this machine
            output.text = re.sub(r"(?m)^\S+\.py:\d+: (.*)\n(  .*\n)?", r"\1\n", output.text)
    return notebook


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("notebooks", nargs="*", type=Path, help="all of them by default")
    parser.add_argument("--write", action="store_true")
    arguments = parser.parse_args()
    paths = arguments.notebooks or sorted(Path(__file__).parent.glob("*.ipynb"))
    with ProcessPoolExecutor(2) as pool:
        for path, executed in zip(paths, pool.map(execute, paths), strict=True):
            if arguments.write:
                nbformat.write(executed, path)
            print(f"ran {path.name}", flush=True)
