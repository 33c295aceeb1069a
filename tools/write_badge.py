"""Put a Binder badge under the README's title, or bring the one there up to date."""

import re
import sys
from pathlib import Path

from lvbook.launch import BINDER, find_repository


def write_badge(root: Path) -> None:
    repository = find_repository(root)
    if repository is None:
        sys.exit(
            "The repository's address is not known. Set repository: url in _config.yml, "
            "or add a git remote called origin, on GitHub or GitLab."
        )
    badge = f"[![Binder]({BINDER}/badge_logo.svg)]({repository.binder_url})"
    readme = root / "README.md"
    text = re.sub(r"\[!\[Binder\].*\n\n", "", readme.read_text("utf-8"))
    readme.write_text(text.replace("\n\n", f"\n\n{badge}\n\n", 1), "utf-8")


if __name__ == "__main__":
    write_badge(Path.cwd())
