import pytest
from axe_playwright_python.sync_playwright import Axe
from contents import PAGES

OPTIONS = {"resultTypes": ["violations"], "preload": False}


@pytest.mark.parametrize("name", PAGES)
def test_axe_finds_no_serious_fault_in_our_content(visit, name):
    """The theme's own sidebars and header are left out."""
    page, faults = visit(name), []
    page.add_style_tag(content="* { transition: none !important }")
    for title in page.locator(".toggle-hidden > .admonition-title").element_handles():
        title.dispatch_event("click")
    page.evaluate("document.querySelectorAll('article details').forEach(d => d.open = true)")
    # MathJax's insides are not ours either, and are most of the elements on a page.
    page.locator("mjx-container").evaluate_all("all => all.forEach(e => e.textContent = 'x')")
    for theme, options in [("light", {}), ("dark", {"runOnly": ["color-contrast"]})]:
        page.evaluate("theme => document.documentElement.dataset.theme = theme", theme)
        found = Axe().run(page, "article.bd-article", OPTIONS | options)
        faults += [
            f"{theme}: {node['html'][:120]} {' '.join(node['failureSummary'].split())}"
            for fault in found.response["violations"]
            for node in fault["nodes"]
            if node["impact"] in ("serious", "critical")
        ]
    assert not faults, "\n".join(faults)
