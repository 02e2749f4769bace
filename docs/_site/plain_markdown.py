"""Lets the pages stay plain Markdown, which reads as well in a repository as in the site."""

import re

from sphinx.application import Sphinx

_FENCE = re.compile(r'^```(\w+)(?: title="(.*?)")?$', re.MULTILINE)
_LISTED = re.compile(r"^(?:\||-) \[.*?\]\(([\w/-]+)\.md\)", re.MULTILINE)
_LEXERS = {"csv": "text", "sh": "bash"}


def _fence(found: re.Match) -> str:
    language, title = _LEXERS.get(found[1], found[1]), found[2]
    return f"```{{code-block}} {language}\n:caption: {title}\n" if title else f"```{language}"


def _navigation(index: str) -> str:
    """Each heading of the index, over the pages that lead its rows and list items."""
    trees = []
    for section in re.split(r"(?m)^## ", index)[1:]:
        if pages := _LISTED.findall(section):
            caption = section.partition("\n")[0]
            head = ["```{toctree}", ":hidden:", f':caption: "{caption}"', ""]
            trees.append("\n".join(["", *head, *pages, "```", ""]))
    return "".join(trees)


def _adapt(app: Sphinx, name: str, source: list[str]) -> None:
    if app.env.doc2path(name).suffix == ".md":
        source[0] = _FENCE.sub(_fence, source[0])
    if name == "index":
        source[0] += _navigation(source[0])


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("source-read", _adapt)
    return {"parallel_read_safe": True}
