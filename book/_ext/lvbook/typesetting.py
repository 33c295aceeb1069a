"""Numbering, line breaks and markup."""

import re
from pathlib import Path

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.environment import BuildEnvironment
from sphinx.environment.collectors.toctree import TocTreeCollector


def bind_punctuation(app: Sphinx, doctree: nodes.document, docname: str) -> None:
    """Keep a formula on one line with the brackets and stops that touch it."""
    for formula in list(doctree.findall(nodes.math)):
        opening = _cut(formula.previous_sibling(), r"\(\Z")
        closing = _cut(
            formula.next_node(descend=False, siblings=True), r"^[.,;:?)]+"
        )
        if opening or closing:
            bound = nodes.inline("", "", opening, formula.deepcopy(), closing)
            formula.replace_self(bound)
            bound["classes"].append("unbroken")


def _cut(node: nodes.Node | None, pattern: str) -> nodes.Text:
    """Take what matches the pattern out of a text node, and return it."""
    if not (isinstance(node, nodes.Text) and (marks := re.search(pattern, node))):
        return nodes.Text("")
    siblings = node.parent.children
    # Text nodes compare as strings, so look for this very one.
    place = next(k for k, sibling in enumerate(siblings) if sibling is node)
    node.parent[place] = nodes.Text(re.sub(pattern, "", node))
    return nodes.Text(marks[0])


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
