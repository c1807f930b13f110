"""Build the book into ``build/site``, from notebooks that were executed into ``build/lessons``: ``make site``."""

import shutil
import sys
from pathlib import Path

import nbformat
from sphinx.cmd.build import build_main

import wec_kit as wk
from wec_kit import views

ROOT = Path(__file__).parents[1]
MANUAL = ["notebooks", "devices", "inputs", "costs", "extending", "method", "validation", "performance"]
MANUAL += ["conventions", "api", "reference", "architecture"]
PARTS = {
    "The paper": "notebooks/0[0-4]*",
    "Is it right, and can we do better?": "notebooks/0[56]*",
    "Your own farm": "notebooks/07*",
    "How the solver works": "notebooks/08*",
    "Towards a real project": "notebooks/09*\nnotebooks/10*",
    "Extending the kit": "notebooks/11*",
    "Manual": "\n".join(f"docs/{page}" for page in MANUAL),
}


def reference() -> str:
    """A page of every public docstring."""
    lines = ["Docstrings", "==========", ""]
    for module, names in {"wec_kit": wk.__all__, "wec_kit.views": views.__all__}.items():
        lines += [module, "-" * len(module), "", f".. currentmodule:: {module}", ""]
        for name in names:
            is_class = isinstance(getattr(sys.modules[module], name), type)
            inherited = ["   :inherited-members:"] * (name == "Climate")
            lines += (
                [f".. autoclass:: {name}", "   :members:", *inherited, ""]
                if is_class
                else [f".. autofunction:: {name}", ""]
            )
    return "\n".join(
        [*lines, "wec_kit.cases", "-" * 13, "", ".. automodule:: wec_kit.cases", "   :members:", ""]
    )


def gather(lessons: Path, source: Path) -> None:
    """Lay the pages out as the repository has them, so that their links hold."""
    shutil.rmtree(source, ignore_errors=True)
    shutil.copytree(ROOT / "docs", source / "docs", ignore=shutil.ignore_patterns("__pycache__"))
    for folder in ("notebooks", "_static"):
        (source / folder).mkdir()
    for path in lessons.glob("*.ipynb"):
        notebook = nbformat.read(path, 4)
        notebook.metadata.pop("widgets", None)  # Their state would fetch scripts from the web.
        for cell in notebook.cells:  # The book's own figures do not move.
            if cell.cell_type == "code" and any(
                "Live" in str(each.get("data", {}).get("text/plain")) for each in cell.outputs
            ):
                cell.outputs.append(
                    nbformat.v4.new_output(
                        "display_data", {"text/markdown": "*In JupyterLab this figure has sliders.*"}
                    )
                )
        nbformat.write(notebook, source / "notebooks" / path.name)
    for name in ("LICENSE", "CITATION.cff"):
        shutil.copy(ROOT / name, source)
    shutil.copy(ROOT / "docs" / "book.css", source / "_static")
    shutil.copy(ROOT / "docs" / "conf.py", source)
    contents = [
        f"```{{toctree}}\n:caption: {name}\n:hidden:\n:glob:\n\n{pages}\n```" for name, pages in PARTS.items()
    ]
    (source / "index.md").write_text(
        "\n\n".join([(ROOT / "README.md").read_text("utf-8"), *contents]), "utf-8"
    )
    (source / "docs" / "reference.rst").write_text(reference(), "utf-8")


if __name__ == "__main__":
    build = Path(sys.argv[1]) if sys.argv[1:] else ROOT / "build"
    gather(build / "lessons", build / "book")
    shutil.rmtree(build / "site", ignore_errors=True)
    options = ["--quiet", "--fail-on-warning", "--doctree-dir", str(build / "book" / ".doctrees")]
    sys.exit(build_main([*options, str(build / "book"), str(build / "site")]))
