"""Build the book into ``build/site``, from notebooks that were executed into ``build/lessons``: ``make site``."""

import shutil
import sys
from pathlib import Path

import book_reference
import nbformat
from sphinx.cmd.build import build_main

ROOT = Path(__file__).parents[1]
# The parts of the book's contents, with the patterns of their notebooks or the names of their pages.
LESSONS = {
    "The paper": ["0[0-4]*"],
    "Is it right, and can we do better?": ["0[56]*"],
    "Your own farm": ["07*"],
    "How the solver works": ["08*"],
    "Towards a real project": ["09*", "10*"],
    "Extending the kit": ["11*"],
}
MANUAL = {
    "Manual: using the kit": [
        "terms",
        "notebooks",
        "inputs",
        "inputs-hulls",
        "inputs-waves",
        "inputs-sites",
        "devices",
        "machines",
        "optimisers",
        "costs",
        "explorer",
        "extending",
    ],
    "Manual: background": ["conventions", "method", "paper", "validation", "performance", "architecture"],
}


def copy_lesson(path: Path, folder: Path) -> None:
    """Copy an executed notebook, with a note under each figure that has sliders in JupyterLab."""
    notebook = nbformat.read(path, 4)
    notebook.metadata.pop("widgets", None)  # Their state would fetch scripts from the web.
    note = {"text/markdown": "*In JupyterLab this figure has sliders.*"}
    for cell in notebook.cells:
        shown = [str(output.get("data", {}).get("text/plain")) for output in cell.get("outputs", [])]
        if any("Live" in text for text in shown):
            cell.outputs.append(nbformat.v4.new_output("display_data", note))
    nbformat.write(notebook, folder / path.name)


def front_page(reference: list[str]) -> str:
    """The README, followed by the book's contents. `reference` names the pages of docstrings."""
    parts = {caption: [f"notebooks/{each}" for each in patterns] for caption, patterns in LESSONS.items()}
    for caption, names in (MANUAL | {"Reference": ["api", *reference]}).items():
        parts[caption] = [f"docs/{name}" for name in names]
    blocks = [(ROOT / "README.md").read_text("utf-8")]
    for caption, pages in parts.items():
        blocks.append(
            "\n".join(["```{toctree}", f":caption: {caption}", ":hidden:", ":glob:", "", *pages, "```"])
        )
    return "\n\n".join(blocks)


def gather(lessons: Path, source: Path) -> None:
    """Lay the pages out as the repository has them, so that their links hold."""
    shutil.rmtree(source, ignore_errors=True)
    shutil.copytree(ROOT / "docs", source / "docs", ignore=shutil.ignore_patterns("__pycache__"))
    for folder in ("notebooks", "_static"):
        (source / folder).mkdir()
    for path in lessons.glob("*.ipynb"):
        copy_lesson(path, source / "notebooks")
    for name in ("LICENSE", "CITATION.cff", "docs/conf.py"):
        shutil.copy(ROOT / name, source)
    shutil.copy(ROOT / "docs" / "book.css", source / "_static")

    reference = book_reference.pages((ROOT / "docs" / "api.md").read_text("utf-8"))
    for stem, text in reference.items():
        (source / "docs" / f"{stem}.md").write_text(text, "utf-8")
    (source / "index.md").write_text(front_page(list(reference)), "utf-8")


if __name__ == "__main__":
    build = Path(sys.argv[1]) if sys.argv[1:] else ROOT / "build"
    gather(build / "lessons", build / "book")
    shutil.rmtree(build / "site", ignore_errors=True)
    options = ["--quiet", "--fail-on-warning", "--doctree-dir", str(build / "book" / ".doctrees")]
    sys.exit(build_main([*options, str(build / "book"), str(build / "site")]))
