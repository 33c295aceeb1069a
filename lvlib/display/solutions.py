"""Keep *Run All* from giving away the solutions to exercises."""

import sys
from typing import Any

HELD_BACK = "A folded solution does not run. To try it, unfold it and run it again."


def hold_back_folded_solutions() -> None:
    """From now on, skip any cell that is tagged `solution` while its code is collapsed.

    JupyterLab uncovers the output of every cell that it runs. It also sends the cell's metadata,
    which nbclient and nbval do not, so builds and tests still run the solutions.
    """
    if (shell := _shell()) and _unless_folded not in shell.input_transformers_cleanup:
        shell.input_transformers_cleanup.append(_unless_folded)


def _shell() -> Any:  # noqa: ANN401
    ipython = sys.modules.get("IPython")
    return ipython and ipython.get_ipython()


def _unless_folded(lines: list[str]) -> list[str]:
    cell = getattr(_shell(), "parent_header", {}).get("metadata", {})
    folded = "solution" in cell.get("tags", ()) and cell.get("jupyter", {}).get("source_hidden")
    return [f"print({HELD_BACK!r})\n"] if folded else lines
