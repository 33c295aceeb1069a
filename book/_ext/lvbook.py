"""What Sphinx needs to know to build this book."""

import hashlib
import json
import os
import re
import shutil
from pathlib import Path

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.config import Config
from sphinx.environment import BuildEnvironment
from sphinx.environment.collectors.toctree import TocTreeCollector

CAPTION = "**Figure.**"
HIDDEN = {"check": "remove-cell", "starter": "remove-output"}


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


def attach_captions(app: Sphinx, docname: str, source: list[str]) -> None:
    """Turn a caption cell into the caption of the figure above it.

    MyST keeps captions in cell metadata, which JupyterLab does not show.
    """
    if not str(app.env.doc2path(docname)).endswith(".ipynb"):
        return
    notebook = json.loads(source[0])
    cells: list[dict] = []
    for cell in notebook["cells"]:
        text = "".join(cell["source"])
        if text.startswith(CAPTION) and cells[-1]["cell_type"] == "code":
            figure = (
                cells[-1]["metadata"]
                .setdefault("mystnb", {})
                .setdefault("figure", {})
            )
            figure["caption"] = text.removeprefix(CAPTION).strip()
        else:
            cells.append(cell)
    source[0] = json.dumps(notebook | {"cells": cells})


def hide_checks(app: Sphinx, docname: str, source: list[str]) -> None:
    """Leave out the checks of exercises, and their feedback: they need a kernel."""
    if not str(app.env.doc2path(docname)).endswith(".ipynb"):
        return
    notebook = json.loads(source[0])
    for cell in notebook["cells"]:
        tags = cell["metadata"].get("tags", [])
        tags += [HIDDEN[tag] for tag in tags if tag in HIDDEN]
    source[0] = json.dumps(notebook)


def bind_punctuation(app: Sphinx, doctree: nodes.document, docname: str) -> None:
    """Keep a full stop or comma on the same line as the formula that it follows."""
    for formula in list(doctree.findall(nodes.math)):
        after = formula.next_node(descend=False, siblings=True)
        if isinstance(after, nodes.Text) and (
            marks := re.match(r"[.,;:?)]+", after)
        ):
            formula.parent.replace(after, nodes.Text(after[marks.end() :]))
            bound = nodes.inline("", "", formula.deepcopy(), nodes.Text(marks[0]))
            formula.replace_self(bound)
            bound["classes"].append("unbroken")


def number_chapters(app: Sphinx, env: BuildEnvironment) -> list[str]:
    """Number a chapter by its file name, so that its number never changes."""
    for docname, sections in env.toc_secnumbers.items():
        chapter = int(Path(docname).name.partition("-")[0])
        for anchor, number in sections.items():
            sections[anchor] = number and (chapter, *number[1:])
        for node in [
            env.titles[docname],
            *env.tocs[docname].findall(nodes.reference),
        ]:
            if node.get("secnumber"):
                node["secnumber"] = (chapter, *node["secnumber"][1:])
    return TocTreeCollector().assign_figure_numbers(env)


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("config-inited", prepare_execution)
    app.connect("source-read", attach_captions)
    app.connect("source-read", hide_checks)
    app.connect("env-get-updated", number_chapters, priority=900)
    app.connect("doctree-resolved", bind_punctuation)
    return {"parallel_read_safe": True}
