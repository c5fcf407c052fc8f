"""Build the site in _docs/: with Quarto if it is installed, and otherwise with smalldocs."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

from nbdev.serve import proc_nbs

ROOT = Path(__file__).parents[1]
SITE = ROOT / "_docs"
TOOLS = Path(sys.executable).parent


def serve_katex_locally() -> None:
    """Copy KaTeX into the site, so that the mathematics renders with no network."""
    katex = ROOT / "node_modules/katex"
    if not katex.exists():
        if not (npm := shutil.which("npm")):
            print("npm is not installed, so the pages will load KaTeX from the web.")
            return
        subprocess.run([npm, "install", "--no-package-lock", "--no-audit", "--no-fund"], check=True)
    shutil.copytree(katex / "dist", SITE / "katex")
    shutil.copy(katex / "LICENSE", SITE / "katex")
    for page in SITE.rglob("*.html"):
        local = Path(os.path.relpath(SITE / "katex", page.parent)).as_posix()
        text = re.sub(r'https://[^"]*/katex@[^/"]*/dist', local, page.read_text(encoding="utf-8"))
        page.write_text(text, encoding="utf-8")


def main() -> None:
    os.chdir(ROOT)
    if shutil.which("quarto"):
        subprocess.run([TOOLS / "nbdev-docs"], check=True)
        return
    staged = proc_nbs(force=True)  # applies nbdev's directives; runs no cell
    for notebook in staged.rglob("*.ipynb"):  # smalldocs warns of this Quarto option on every page
        notebook.write_bytes(re.sub(rb"output-file: [\w.]+", b"", notebook.read_bytes()))
    subprocess.run([TOOLS / "smalldocs", "render", staged], check=True)
    shutil.rmtree(SITE, ignore_errors=True)
    shutil.move(staged / "_docs", SITE)
    serve_katex_locally()
    print("Built _docs/. To read it with search: python -m http.server -b 127.0.0.1 -d _docs")


if __name__ == "__main__":  # nbdev's workers import this file
    main()
