import os
import shutil
import subprocess
import sys

import pytest
from contents import ROOT

# The kernel that draws the waits has `log` built into it, from another file.
MEAN_WAIT = """
import numpy as np
from lvlib.solvers._runtime.poisson_clock import draw_ticks
from lvlib.solvers._runtime.random_streams import new_streams
waits = np.empty(100_000)
draw_ticks(new_streams(1, waits.size), 1.0, waits, np.empty((0, waits.size)))
print(round(waits.mean()), "loaded" if draw_ticks.stats.cache_hits else "compiled")
"""


@pytest.mark.parametrize("elsewhere", [False, True], ids=["beside the source", "NUMBA_CACHE_DIR"])
def test_an_edit_reaches_the_kernels_of_other_files(tmp_path, elsewhere):
    ignore = shutil.ignore_patterns("__pycache__")
    library = shutil.copytree(ROOT / "lvlib", tmp_path / "lvlib", ignore=ignore)
    folder = str(tmp_path / "cache") if elsewhere else ""
    environment = os.environ | {"NUMBA_CACHE_DIR": folder, "PYTHONDONTWRITEBYTECODE": "1"}

    def run():
        command = [sys.executable, "-c", MEAN_WAIT]
        return subprocess.check_output(command, cwd=tmp_path, env=environment, text=True).strip()

    def edit(name, old, new):
        """Keep the file's date, as an installer may."""
        path = library / name
        before = path.stat()
        assert old in path.read_text("utf-8")
        path.write_text(path.read_text("utf-8").replace(old, new), "utf-8")
        os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))

    assert run() == "1 compiled"
    edit("display/style.py", "import", "import ")
    assert run() == "1 loaded"
    edit("solvers/_runtime/elementary.py", "return float(", "return 10 * float(")
    assert run() == "10 compiled"


def test_with_no_folder_to_write_to_it_warns_once_and_works(tmp_path):
    ignore = shutil.ignore_patterns("__pycache__")
    library = shutil.copytree(ROOT / "lvlib", tmp_path / "lvlib", ignore=ignore)
    for package in [*library.rglob("__init__.py")]:  # a file in the way stops even an administrator
        package.with_name("__pycache__").touch()
    blocked = str(library / "__pycache__")
    places = dict.fromkeys(["HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], blocked)
    command = [sys.executable, "-W", "always::RuntimeWarning", "-c", MEAN_WAIT]
    done = subprocess.run(
        command, cwd=tmp_path, env=os.environ | places, text=True, capture_output=True, check=True
    )
    assert done.stdout.strip() == "1 compiled"
    assert done.stderr.count("NUMBA_CACHE_DIR") == 1


def test_every_kernel_goes_through_the_one_cache():
    users = [path.name for path in ROOT.glob("lvlib/**/*.py") if "njit" in path.read_text("utf-8")]
    assert users == ["_kernel_cache.py"]
