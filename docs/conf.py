"""Sphinx's settings. The pages are plain Markdown that reads well in the repository, and `for_the_site` adapts it."""

import re
from pathlib import Path

from pygments.lexers import TextLexer

import hlcore

project = "hlcore"
release = hlcore.__version__

extensions = ["myst_parser", "numpydoc", "sphinx.ext.autodoc", "sphinx.ext.autosummary"]
templates_path = ["_templates"]
exclude_patterns = ["_templates"]
default_role = "code"
smartquotes = False  # quotation marks in docstrings are usually Python's
myst_heading_anchors = 4

add_module_names = False
autodoc_typehints = "none"  # the docstrings give each type in words, with its unit
autodoc_member_order = "bysource"
numpydoc_show_class_members = False

html_theme = "furo"
html_title = f"hlcore {release}"
html_show_copyright = False
html_copy_source = False


def front_page(contents):
    """The README, and then the lists of pages in index.md. Each list is also a part of the side bar."""
    readme = (Path(__file__).parent.parent / "README.md").read_text(encoding="utf-8")
    page = readme.partition("\n## Manual")[0].replace("](docs/", "](")
    for part in contents.split("\n## ")[1:]:
        files = "\n".join(re.findall(r"^- \[.*?\]\((.*?)\)", part, re.MULTILINE))
        page += f"\n## {part}\n```{{toctree}}\n:hidden:\n:caption: {part.splitlines()[0]}\n{files}\n```\n"
    return page


def for_the_site(app, name, source):
    if not app.env.doc2path(name).name.endswith(".md"):
        return
    text = front_page(source[0]) if name == "index" else source[0]
    # A block that the tests write to a file gets that file's name as its caption.
    text = re.sub(r"^```(\w+) file=(\S+)$", r"```{code-block} \1\n:caption: \2\n", text, flags=re.MULTILINE)
    # A public name links to its page in the API reference.
    source[0] = re.sub(r"(?<!\[)`hl\.([\w.]+)`", r"{py:obj}`hl.\1 <hlcore.\1>`", text)


def setup(app):
    app.add_lexer("csv", TextLexer)
    app.connect("source-read", for_the_site)
