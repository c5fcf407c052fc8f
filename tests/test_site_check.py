"""The check of the built site really catches what it is for."""

import pytest

from scripts.browser import CHROMIUM, open_page
from scripts.check_site import problems

PAGES = {
    "good": '<h2 id="top">Fine <code>$x$</code></h2><a href="good.html#top">here</a>',
    "link": '<a href="gone.html">there</a>',
    "anchor": '<a href="good.html#gone">there</a>',
    "dollars": "<p>$x^2$</p>",
    "brackets": r"<p>\(x^2\)</p>",
    "error": '<span class="katex"><span class="katex-error">oops</span></span>',
}


@pytest.mark.skipif(CHROMIUM is None, reason="Chromium is not on PATH")
def test_broken_links_and_mathematics_are_found(tmp_path):
    for name, body in PAGES.items():
        (tmp_path / f"{name}.html").write_text(f"<main>{body}</main>")
    with open_page() as page:
        faulty = {problem.split(".html")[0] for problem in problems(tmp_path, page)}
    assert faulty == PAGES.keys() - {"good"}
