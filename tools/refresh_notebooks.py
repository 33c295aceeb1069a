"""Run notebooks, and save them as they are committed: printed numbers kept, pictures dropped."""

import sys
from pathlib import Path

import nbformat
from lvbook.kernels import run_notebook
from nbformat import NotebookNode

UNCOMPARED = "nbval-ignore-output"
TEXT = {"text/plain", "text/latex"}
METADATA = {
    "kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"},
    "language_info": {"name": "python", "pygments_lexer": "ipython3"},
}


def drop_pictures(cell: NotebookNode) -> None:
    pictures = [out for out in cell.outputs if set(out.get("data", ())) - TEXT]
    if pictures and len(pictures) < len(cell.outputs):
        raise SystemExit(f"A cell may print or draw, not both:\n\n{cell.source}")
    tags = [tag for tag in cell.metadata.pop("tags", []) if tag != UNCOMPARED]
    if pictures:
        cell.outputs = []
        tags.append(UNCOMPARED)
    if tags:
        cell.metadata.tags = tags


def fold_solutions(cells: list[NotebookNode]) -> None:
    """Collapse the checks, and the solutions' code: JupyterLab folds only their first cell."""
    inside = False
    for cell in cells:
        markdown = cell.source if cell.cell_type == "markdown" else ""
        inside |= "{solution-start}" in markdown
        cell.metadata.pop("jupyter", None)
        if inside and cell.cell_type == "code":
            cell.metadata.jupyter = {"source_hidden": True, "outputs_hidden": True}
            cell.metadata.tags = sorted({*cell.metadata.get("tags", ()), "solution"})
        elif "check" in cell.metadata.get("tags", ()):
            cell.metadata.jupyter = {"source_hidden": True}
        inside &= "{solution-end}" not in markdown


def refresh(path: Path) -> None:
    notebook = nbformat.read(path, as_version=4)
    notebook.metadata = nbformat.from_dict(METADATA)
    run_notebook(notebook, path.parent, {"LVLIB_PROGRESS": "off"})
    notebook.metadata = nbformat.from_dict(METADATA)
    for number, cell in enumerate(notebook.cells):
        cell.id = f"cell-{number}"
        if cell.cell_type == "code":
            drop_pictures(cell)
    fold_solutions(notebook.cells)
    nbformat.write(notebook, path)


if __name__ == "__main__":
    for name in sys.argv[1:]:
        refresh(Path(name))
