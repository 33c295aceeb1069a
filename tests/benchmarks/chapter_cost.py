"""Each notebook's time and peak memory with a kernel, start-up included. Needs Linux or macOS.

To time them with Binder's settings, on one core, once the kernels are compiled that way:

    PYTHONPATH=book/_ext BINDER_LAUNCH_HOST=1 taskset -c 0 .binder/start \\
        .venv/bin/python tests/benchmarks/chapter_cost.py
"""

import os
import sys
import time
from pathlib import Path

import nbformat
from lvbook.kernels import run_notebook

PEAK = "import resource; print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)"
BYTES_PER_UNIT = 1 if sys.platform == "darwin" else 1024

if __name__ == "__main__":
    if "BINDER_LAUNCH_HOST" not in os.environ:  # unlike the other benchmarks, use every core
        for name in [name for name in os.environ if name.endswith("_NUM_THREADS")]:
            del os.environ[name]
    book = Path(__file__).resolve().parents[2] / "book"
    for path in [book / "index.ipynb", *sorted(book.glob("part*/*.ipynb"))]:
        notebook = nbformat.read(path, as_version=4)
        notebook.cells.append(nbformat.v4.new_code_cell(PEAK))
        began = time.perf_counter()
        run_notebook(notebook, path.parent, {})
        peak = int(notebook.cells[-1].outputs[0].text) * BYTES_PER_UNIT
        print(f"{path.stem:32} {time.perf_counter() - began:5.1f} s {peak / 1e6:5.0f} MB")
