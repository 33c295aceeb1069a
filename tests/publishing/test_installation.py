"""lvlib as someone outside the checkout gets it."""

import shutil
import subprocess
import sys

import nbformat
import pytest
from contents import README_EXAMPLE, ROOT
from lvbook.kernels import run_notebook

PIP = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]
OFFLINE = ["--no-deps", "--no-index", "--no-build-isolation"]


def run(command, folder, **options):
    result = subprocess.run(command, cwd=folder, capture_output=True, text=True, **options)
    assert result.returncode == 0, result.stderr
    return result.stdout


def copy_of_the_source(folder):
    shutil.copytree(ROOT / "lvlib", folder / "lvlib", ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE", ".gitignore"):
        shutil.copy(ROOT / name, folder)
    return folder


def as_a_wheel(source):
    run([*PIP, "wheel", *OFFLINE, "."], source)
    return next(source.glob("lvlib-*.whl"))


def as_a_git_url(source):
    git = ["git", "-c", "user.name=test", "-c", "user.email=test@example.org"]
    for step in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "-m", "Source"]):
        run([*git, *step], source)
    return f"git+{source.as_uri()}"


def install(package, folder):
    source, installed = copy_of_the_source(folder / "source"), folder / "installed"
    run([*PIP, "install", *OFFLINE, "--target", installed, package(source)], folder)
    return installed


def contents_of(installed):
    """Every file, but for bytecode and pip's notes on where the package came from."""
    return {
        path.relative_to(installed): path.read_bytes()
        for path in installed.rglob("*")
        if path.is_file()
        and "__pycache__" not in path.parts
        and path.name not in ("RECORD", "direct_url.json")
    }


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    return install(as_a_wheel, tmp_path_factory.mktemp("wheel"))


def test_a_git_url_installs_the_same_files_as_a_wheel(installed, tmp_path):
    assert contents_of(install(as_a_git_url, tmp_path)) == contents_of(installed)


def test_an_installed_copy_runs_the_readme_and_a_chapter(installed, tmp_path):
    chapter = nbformat.read(next(ROOT.glob("book/part2/04-*.ipynb")), as_version=4)
    last = "print(lv.__file__, 'type=\"range\"' in explorer.to_html())"
    chapter.cells += [nbformat.v4.new_code_cell(code) for code in (README_EXAMPLE, last)]
    run_notebook(chapter, tmp_path, {"PYTHONPATH": str(installed)})
    assert chapter.cells[-1].outputs[0].text == f"{installed / 'lvlib/__init__.py'} True\n"
    assert "application/vnd.jupyter.widget-view+json" in chapter.cells[-2].outputs[0].data
