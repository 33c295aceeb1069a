"""A real JupyterLab, for a browser to drive."""

import json
import os
import subprocess
import sys
import time
from contextlib import contextmanager, suppress

PATIENCE = 180  # seconds; the first run may have to compile the solver


@contextmanager
def jupyterlab(folder, workspace=None):
    """Serve `folder`, with settings of its own. Yield a function that gives a page's address."""
    settings = folder / "config/lab/user-settings/@jupyterlab/notebook-extension"
    settings.mkdir(parents=True)
    # Otherwise cells off the screen are left out of the page.
    (settings / "tracker.jupyterlab-settings").write_text('{"windowingMode": "none"}')
    env = os.environ | {
        "JUPYTER_CONFIG_DIR": folder / "config",
        "JUPYTER_RUNTIME_DIR": folder / "run",
    }
    lab = [sys.executable, "-m", "jupyterlab"]
    if workspace:
        subprocess.run([*lab, "workspaces", "import", workspace], env=env, check=True)
    options = [
        *("--no-browser", "--allow-root", "--ip=127.0.0.1"),
        "--LabApp.expose_app_in_browser=True",
        "--MappingKernelManager.transport_encryption=auto",  # as `make lab` does
        "--LabApp.news_url=None",
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
        "--LabApp.extension_manager=readonly",
    ]
    with subprocess.Popen(
        [*lab, *options], cwd=folder, env=env, stderr=subprocess.DEVNULL
    ) as server:
        try:
            deadline = time.monotonic() + PATIENCE
            while not list(folder.glob("run/jpserver-*-open.html")):
                assert server.poll() is None, "JupyterLab stopped"
                assert time.monotonic() < deadline, "JupyterLab did not start"
                time.sleep(0.2)
            info = json.loads(next(folder.glob("run/jpserver-*.json")).read_text())
            yield lambda path: f"{info['url']}{path}?token={info['token']}"
        finally:
            server.terminate()
            with suppress(subprocess.TimeoutExpired):
                server.wait(20)
            server.kill()  # it can hang if it is stopped while a kernel starts


def open_notebook(page, address):
    page.set_default_timeout(PATIENCE * 1000)
    page.goto(address)
    page.wait_for_function("""window.jupyterapp?.shell.currentWidget?.sessionContext
        ?.session?.kernel?.status === "idle" """)


def run_all_cells(page, address):
    open_notebook(page, address)
    page.evaluate("window.jupyterapp.commands.execute('notebook:run-all-cells')")
