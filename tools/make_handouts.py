"""Write the chapters as notebooks for a course: a set for students, and one for the teacher."""

import re
import shutil
import sys
from copy import deepcopy
from pathlib import Path

import nbformat
from nbformat import NotebookNode
from nbformat.v4 import new_code_cell, new_markdown_cell

BOOK = Path(__file__).resolve().parents[1] / "book"
TEACHERS_ONLY = "teaching-guide.md"
_WHOLE_SOLUTION = re.compile(r"^(:{3,})\{solution\}.*?^\1$", re.M | re.S)
_FOLDED_SOLUTION = re.compile(r"(\{solution(?:-start)?\} .*\n):class: dropdown\n")


def for_students(notebook: NotebookNode) -> NotebookNode:
    """Put space to work in place of each solution, and clear all outputs."""
    handout, in_solution = deepcopy(notebook), False
    cells, handout.cells = handout.cells, []
    for cell in cells:
        text = cell.source if cell.cell_type == "markdown" else ""
        if "{solution-start}" in text:
            in_solution = True
            handout.cells += [new_code_cell(), new_markdown_cell("**Your answer.** …")]
        elif _WHOLE_SOLUTION.search(text):
            before, _, after = _WHOLE_SOLUTION.split(text)
            parts = [before.strip(), "**Your answer.** …", after.strip()]
            handout.cells += [new_markdown_cell(part) for part in parts if part]
        elif not in_solution:
            if cell.cell_type == "code":
                cell.outputs, cell.execution_count = [], None
            handout.cells.append(cell)
        in_solution &= "{solution-end}" not in text
    return handout


def for_the_teacher(notebook: NotebookNode) -> NotebookNode:
    """Unfold the solutions and the checks."""
    handout = deepcopy(notebook)
    for cell in handout.cells:
        cell.source = _FOLDED_SOLUTION.sub(r"\1", cell.source)
        cell.metadata.pop("jupyter", None)
    return handout


def write_handouts(folder: Path) -> None:
    """Both sets keep the book's layout and its reference pages, so that their links work."""
    for reader, adapt in [("student", for_students), ("teacher", for_the_teacher)]:
        for source in [BOOK / "index.ipynb", *BOOK.glob("part*/*.ipynb")]:
            target = folder / reader / source.relative_to(BOOK)
            target.parent.mkdir(parents=True, exist_ok=True)
            nbformat.write(adapt(nbformat.read(source, as_version=4)), target)
        left_out = shutil.ignore_patterns(".*", *[TEACHERS_ONLY] * (reader == "student"))
        shutil.copytree(
            BOOK / "reference", folder / reader / "reference", ignore=left_out, dirs_exist_ok=True
        )
        print(f"Wrote {folder / reader}")


if __name__ == "__main__":
    write_handouts(Path(sys.argv[1]))
