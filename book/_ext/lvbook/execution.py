"""Which notebooks run in a build, and how many at once."""

import hashlib
import os
import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import nbformat
import psutil
from jupyter_cache import get_cache
from jupyter_cache.base import CacheBundleIn
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError
from sphinx.application import Sphinx
from sphinx.config import Config
from sphinx.environment import BuildEnvironment
from sphinx.util import logging

from lvbook.cells import for_the_site

BYTES_FOR_A_KERNEL = 1.5e9
THREAD_LIMITS = ("NUMBA_NUM_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS")
logger = logging.getLogger(__name__)


def library_digest(root: Path) -> str:
    """Return a fingerprint of the code that the notebooks' outputs depend on."""
    files = [
        p
        for p in (root / "lvlib").rglob("*")
        if p.is_file() and "__pycache__" not in p.parts
    ]
    digest = hashlib.sha256()
    for path in sorted([*files, root / "requirements.txt"]):
        digest.update(path.read_bytes())
    return digest.hexdigest()[:12]


def prepare_execution(app: Sphinx, config: Config) -> None:
    # The kernels inherit these.
    os.environ.update(LVLIB_EXPLORERS="static", LVLIB_PROGRESS="off")
    # The cache watches only the notebooks, so each version of lvlib gets its own.
    cache = Path(app.outdir).parent / ".executed" / library_digest(Path(app.srcdir))
    for stale in set(cache.parent.glob("*")) - {cache}:
        shutil.rmtree(stale)
    cache.mkdir(parents=True, exist_ok=True)
    config.nb_execution_cache_path = str(cache)


def execute_side_by_side(
    app: Sphinx, env: BuildEnvironment, docnames: list[str]
) -> None:
    """Fill MyST-NB's cache, since it would run the notebooks one after another."""
    cache = get_cache(app.config.nb_execution_cache_path)
    stale = {}
    for path in (Path(env.doc2path(name)) for name in docnames):
        if path.suffix == ".ipynb":
            notebook = nbformat.reads(for_the_site(path.read_text("utf-8")), 4)
            try:
                cache.match_cache_notebook(notebook)
            except KeyError:
                stale[path] = notebook
    cores = os.cpu_count() or 1
    room = int(psutil.virtual_memory().available / BYTES_FOR_A_KERNEL)
    if (workers := min(cores, room, len(stale))) < 2:
        return
    environment = os.environ | dict.fromkeys(THREAD_LIMITS, str(cores // workers))

    def succeeds(path: Path) -> bool:
        timeout = app.config.nb_execution_timeout
        client = NotebookClient(stale[path], timeout=timeout, record_timing=False)
        try:
            client.execute(cwd=str(path.parent), env=environment)
        except (CellExecutionError, RuntimeError, TimeoutError):
            return False  # MyST-NB will run it again, and report the error
        logger.info("executed %s", path.name)
        return True

    with ThreadPoolExecutor(workers) as pool:
        for path, succeeded in zip(stale, pool.map(succeeds, stale), strict=True):
            if succeeded:
                bundle = CacheBundleIn(stale[path], str(path))
                cache.cache_notebook_bundle(
                    bundle, check_validity=False, overwrite=True
                )
