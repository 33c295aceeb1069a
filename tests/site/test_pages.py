import re
from io import BytesIO

import matplotlib.pyplot as plt
import pytest
from contents import CHAPTERS, NOTEBOOKS, PAGES, ROOT
from PIL import Image
from playwright.sync_api import expect

import lvlib as lv

PHONE = {"width": 360, "height": 740}


def unfold(page):
    for title in page.locator(".solution.toggle-hidden > .admonition-title").element_handles():
        title.dispatch_event("click")  # a real click would first scroll there, slowly


@pytest.mark.parametrize(
    ("name", "scheme"), [*((name, "file") for name in PAGES), (CHAPTERS[0], "http")]
)
def test_every_formula_and_picture_is_rendered(visit, name, scheme):
    article = visit(name, scheme).locator("article.bd-article")
    assert name not in CHAPTERS or article.locator(".math").count() > 50
    assert article.locator(".math:not(:has(mjx-container))").all_inner_texts() == []
    # MathJax shows a command that it does not know in red, and calls that a success.
    assert article.locator("mjx-merror, mjx-mtext[style*='red']").count() == 0
    prose = article.evaluate("""article => {
        const copy = article.cloneNode(true);
        const code = "pre, code, script, style, .math, .sig, .field-list strong";
        copy.querySelectorAll(code).forEach(e => e.remove());
        return copy.textContent;
    }""")
    assert re.findall(r".{0,20}(?:\$|\\[a-z(\[]|:::|\*\*\w|\{\w+\}).{0,20}", prose) == []
    for image in article.locator("img").all():
        assert image.evaluate("image => image.naturalWidth") > 0
        assert len(image.get_attribute("alt").split()) > 5
        assert image.evaluate("image => image.closest('figure').querySelector('figcaption')")


@pytest.mark.parametrize("name", PAGES)
def test_a_page_fits_a_phone(visit, offline_page, name):
    offline_page.set_viewport_size(PHONE)
    page = visit(name)
    assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]
    unfold(page)
    for slider in page.locator(".lv-explorer input").all():
        box = slider.bounding_box()
        assert box["width"] >= 80
        assert box["height"] >= 24
        assert box["x"] + box["width"] <= PHONE["width"]


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_a_page_with_its_figures_weighs_under_4_mb(name):
    path = ROOT / f"_build/html/{name}.html"
    images = re.findall(r'src="([^"]*_images/[^"]*)"', path.read_text("utf-8"))
    assert sum((path.parent / file).stat().st_size for file in [path.name, *images]) < 4e6


@pytest.mark.parametrize(
    ("name", "scheme"), [*((name, "file") for name in NOTEBOOKS), (CHAPTERS[0], "http")]
)
def test_every_slider_changes_its_picture_from_the_keyboard(visit, name, scheme):
    page = visit(name, scheme)
    unfold(page)
    explorers = page.locator(".lv-explorer").all()
    source = (ROOT / f"{name}.ipynb").read_text("utf-8")
    assert len(explorers) == source.count("lv.explore(") > 0
    for explorer in explorers:
        picture = explorer.locator("img")
        for slider in explorer.get_by_role("slider").all():
            opening, seen = slider.input_value(), []
            for key in ("Home", "End"):
                slider.press(key)
                picture.evaluate("image => image.decode()")
                seen.append((picture.screenshot(), slider.get_attribute("aria-valuetext")))
            assert seen[0][0] != seen[1][0]
            assert seen[0][1] != seen[1][1]
            slider.fill(opening)


def test_an_explorer_looks_the_same_in_the_dark_theme(visit, offline_page):
    pictures = []
    for scheme in ("light", "dark"):
        offline_page.emulate_media(color_scheme=scheme)
        page = visit(NOTEBOOKS[0])
        expect(page.locator("html")).to_have_attribute("data-theme", scheme)
        shot = Image.open(BytesIO(page.locator(".lv-explorer img").screenshot()))
        pictures.append(shot.crop((8, 8, shot.width - 8, shot.height - 8)).tobytes())  # no corners
    assert pictures[0] == pictures[1]


def test_the_picture_belongs_to_the_values_shown(visit):
    explorer = visit(CHAPTERS[0]).locator(".lv-explorer").first
    expect(explorer).to_contain_text("Equilibrium (1.75, 10.00). Period T = 7.81")
    for label, key in [("α", "End"), ("β", "ArrowRight"), ("δ", "ArrowLeft"), ("γ", "Home")]:
        explorer.get_by_label(label).press(key)
    assert explorer.locator(".lv-value").all_inner_texts() == ["1.5", "0.2", "0.5", "0.9"]
    expect(explorer).to_contain_text("Equilibrium (1.80, 7.50)")


@pytest.mark.parametrize("name", CHAPTERS)
def test_a_chapter_opens_numbered_by_its_file_name_with_solutions_folded(visit, name):
    page, number = visit(name), int(name.rpartition("/")[2][:2])
    assert page.locator(".solution.toggle-hidden").count() == page.locator(".exercise").count() > 0
    expect(page.locator("article")).not_to_contain_text(re.compile("exercise_check|Nothing to che"))
    page.locator(".solution > .admonition-title").first.click()
    expect(page.locator(".solution").first).not_to_have_class(re.compile("toggle-hidden"))
    expect(page.locator("article h1")).to_contain_text(re.compile(rf"^{number}\. "))
    expect(page.locator(".bd-sidebar-primary a.current")).to_contain_text(f"{number}. ")
    expect(page.locator("figure .caption-number").first).to_contain_text(f"Figure {number}.1")
    expect(page.locator(".exercise").first).to_contain_text(f"Exercise {number}.1")


def test_a_students_text_stays_text(offline_page):
    words = '</script><b>"a" & $b$</b>'
    slider = lv.Slider(["plain", words], label=words)
    html = lv.explore(plt.figure(), lambda a: a, a=slider, alt=words).to_html()
    offline_page.set_content(html)
    offline_page.get_by_role("slider", name=words).press("End")
    expect(offline_page.locator(".lv-text")).to_have_text(words)
    assert offline_page.locator("img").get_attribute("alt") == words
    assert offline_page.locator("b").count() == 0
