"""The manual as a site: sphinx-build -W -c docs . site

The README is its front page, and the README's table of pages its menu.
"""

import re
import shutil

project = html_title = "nbcm-mesa"
extensions = ["myst_parser", "sphinx.ext.autodoc"]
root_doc = "README"
include_patterns = ["README.md", "docs/*.md", "docs/*.rst"]
myst_heading_anchors = 4
default_role = "literal"  # docstrings put code between single backticks
autodoc_default_options = {"members": True}
autodoc_member_order = "bysource"
autodoc_typehints = "none"
maximum_signature_line_length = 90
html_theme = "furo"
html_show_copyright = html_copy_source = False


def add_menu(app, name, source):
    if name == root_doc:
        pages = re.findall(r"(?m)^\| \[(.*?)\]\((docs/\w+)\.\w+\)", source[0])
        entries = "".join(f"{title} <{page}>\n" for title, page in pages)
        source[0] += f"\n```{{toctree}}\n:hidden:\n{entries}```\n"


def add_index(app, error):
    if not error:
        shutil.copy(app.outdir / "README.html", app.outdir / "index.html")


def setup(app):
    app.connect("source-read", add_menu)
    app.connect("build-finished", add_index)
