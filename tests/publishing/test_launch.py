"""Links to Binder and Colab come from the setting or the git remote, and from nowhere else."""

import subprocess

import pytest
from contents import ROOT
from lvbook.launch import find_repository
from sphinx.errors import ConfigError
from write_badge import write_badge

LINK = "https://mybinder.org/v2/gh/owner/lv.book/main?urlpath=lab/tree/book/index.ipynb"
COLAB = "https://colab.research.google.com/github/owner/lv.book/blob/colab-notebooks/index.ipynb"


@pytest.fixture
def project(tmp_path):
    def make(remote=None, setting=""):
        subprocess.run(["git", "init", "-q"], cwd=tmp_path, check=True)
        if remote:
            subprocess.run(["git", "config", "remote.origin.url", remote], cwd=tmp_path, check=True)
        (tmp_path / "_config.yml").write_text(f'repository: {{url: "{setting}", branch: main}}')
        return tmp_path

    return make


@pytest.mark.parametrize(
    "remote",
    [
        "https://github.com/owner/lv.book",
        "https://github.com/owner/lv.book.git",
        "https://user:token@github.com/owner/lv.book/",
        "git@github.com:owner/lv.book.git",
        "ssh://git@github.com:22/owner/lv.book.git",
    ],
)
def test_any_form_of_remote_gives_the_same_link(project, remote):
    repository = find_repository(project(remote))
    assert repository.url == "https://github.com/owner/lv.book"
    assert repository.binder_url == LINK
    assert repository.colab_url("index.ipynb") == COLAB


@pytest.mark.parametrize("remote", [None, "/srv/git/book", "git@example.org:owner/book.git"])
def test_without_a_public_address_there_is_no_link(project, remote):
    assert find_repository(project(remote)) is None


def test_the_setting_overrules_the_remote(project):
    root = project("git@github.com:owner/lv.book.git", "https://gitlab.com/course/book")
    assert "/v2/gl/course%2Fbook/main?" in find_repository(root).binder_url
    assert find_repository(root).colab_url("index.ipynb") is None


def test_a_setting_that_cannot_be_launched_is_an_error(project):
    with pytest.raises(ConfigError, match="OWNER/NAME"):
        find_repository(project(setting="my book"))


def test_the_badge_is_written_once_and_only_with_an_address(project):
    readme, text = project() / "README.md", (ROOT / "README.md").read_text("utf-8")
    readme.write_text(text, "utf-8")
    with pytest.raises(SystemExit, match="address is not known"):
        write_badge(readme.parent)
    assert readme.read_text("utf-8") == text
    write_badge(project("git@github.com:someone/else.git"))
    write_badge(project("git@github.com:owner/lv.book.git"))
    after = readme.read_text("utf-8")
    assert after.count("[![Binder]") == 1
    assert after.splitlines()[2].endswith(f"({LINK})")
    assert after.endswith(text[text.index("An executable") :])
