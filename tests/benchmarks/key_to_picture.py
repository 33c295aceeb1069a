"""From an arrow key on a slider in JupyterLab to the new picture, for the README's explorer.

That explorer finds a whole phase plane at each move. The time is the median of 30 presses, by the
browser's clock.
"""

import sys
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import nbformat
from playwright.sync_api import Error, sync_playwright

ROOT = Path(__file__).resolve().parents[2]
sys.path[:0] = [str(ROOT / "tests"), str(ROOT / "tools")]
from contents import README_EXAMPLE  # noqa: E402
from lab_server import jupyterlab, run_all_cells  # noqa: E402
from print_book import open_chromium  # noqa: E402

STOPWATCH = """image => {
    let pressed;
    window.delays = [];
    document.addEventListener("keydown", event => pressed = event.timeStamp, true);
    image.addEventListener("load", () => pressed &&
        requestAnimationFrame(() => delays.push(performance.now() - pressed)));
}"""


def delays(browser, folder):
    kernel = {"kernelspec": {"name": "python3", "display_name": "Python 3"}}
    notebook = nbformat.v4.new_notebook(
        cells=[nbformat.v4.new_code_cell(README_EXAMPLE)], metadata=kernel
    )
    nbformat.write(notebook, folder / "example.ipynb")
    with jupyterlab(folder) as address:
        page = browser.new_page()
        run_all_cells(page, address("lab/tree/example.ipynb"))
        page.locator("img.widget-image").evaluate(STOPWATCH)
        for count, key in enumerate(["ArrowRight", "ArrowLeft"] * 15):
            page.wait_for_timeout(300)
            page.locator(".noUi-handle").press(key)
            page.wait_for_function(f"delays.length > {count}")
        return page.evaluate("delays")


if __name__ == "__main__":
    with sync_playwright() as playwright, TemporaryDirectory() as folder:
        try:
            browser = open_chromium(playwright)
        except Error:
            print("Chromium is not installed, so this is left out. To have it: make chromium")
            sys.exit(0)
        print(f"key to picture: {median(delays(browser, Path(folder))):.0f} ms")
