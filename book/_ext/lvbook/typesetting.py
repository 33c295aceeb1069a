"""Numbering, line breaks and markup."""

import re
from pathlib import Path

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.environment import BuildEnvironment
from sphinx.environment.collectors.toctree import TocTreeCollector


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


def mark_list_items(
    app: Sphinx, page: str, template: str, context: dict[str, str], doctree: object
) -> None:
    """Replace a deprecated role that hides the bibliography from screen readers."""
    if "body" in context:
        old, new = 'role="doc-biblioentry"', 'role="listitem"'
        context["body"] = context["body"].replace(old, new)
