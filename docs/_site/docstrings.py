"""Writes the API reference from the docstrings of the public names, and of nothing else.

Autodoc would show each object's internal home, bases and annotations, so the directives are
written here. The pages go in docs/reference/, which git ignores.
"""

import inspect
import re
import shutil
from collections.abc import Iterator
from pathlib import Path
from textwrap import indent
from typing import Any

from docutils import nodes
from sphinx import addnodes
from sphinx.application import Sphinx
from sphinx.config import Config
from sphinx.ext.napoleon import NumpyDocstring

import raylife as rl
from raylife.inference.specification import Specification

MOSTERTS = ("Hypergeometric", "GeneralizedF", "CompoundGamma", "F", "BetaPrime")
# The members that docs/api.md makes public, where a class has no `documented` tuple.
MEMBERS = {
    "Table": "rows verdict where row to_records to_pandas to_csv to_latex to_xlsx",
    "LifeData": "right_censored type_i type_ii progressive adaptive_progressive first_failure "
    "records summary with_censored",
    "Prior": "logpdf draw proper support to_pymc check",
    "Loss": "__call__ check",
    "Estimator": "__call__ check",
    "Design": "sample",
    **{f"priors.{name}": "moment" for name in MOSTERTS},
}
# The same for what a function returns, where its class has no public name.
RETURNED = {
    "check": "results verdict message report",
    "contrast": "results verdict warnings outlives to_records to_csv report",
    "plan": "confidence assurance repaired results verdict report",
    "compare": "to_pandas report",
    "elicit": "flags prior parameter",
    "sbc": "p_values",
    "conformance": "passed",
    "audit": "report",
}
BASES = {"Family", "Prior", "Loss", "Estimator", "Design", "Support", "POSITIVE", "REAL"}
TITLES = {
    "functions": "Functions",
    "results": "Data, results and errors",
    "models": "Model classes",
    "bases": "Base classes",
}


def _page_of(name: str, thing: Any) -> str:
    if inspect.ismodule(thing):
        return name
    if name in BASES:
        return "bases"
    if not inspect.isclass(thing):
        return "functions"
    return "models" if issubclass(thing, Specification) else "results"


def _members(name: str, kind: type) -> list[str]:
    if issubclass(kind, Specification) and kind is not rl.Family:
        return []  # the page says once that they are those of Family
    return list(getattr(kind, "documented", None) or MEMBERS.get(name, "").split())


def _signature(thing: Any) -> str:
    """The parameters and their defaults. The docstring gives their types."""
    try:
        signature = inspect.signature(thing)
    except ValueError:  # an exception
        return ""
    plain = [
        x.replace(annotation=x.empty)
        for x in signature.parameters.values()
        if x.name not in ("self", "cls")
    ]
    return str(inspect.Signature(plain))


def _text(thing: Any, config: Config) -> str:
    text = re.sub(r"\|(\S.*?)\|", r"\\|\1\\|", inspect.getdoc(thing) or "")  # |d - x|
    return str(NumpyDocstring(text, config)).replace(" -- ", " – ")


def _directive(role: str, head: str, body: str, *options: str) -> str:
    lines = "".join(f":{option}:\n" for option in options)
    return f".. py:{role}:: {head}\n" + indent(f"{lines}\n{body}\n\n", "   ")


def _member(kind: type, name: str, config: Config, *options: str) -> str:
    member = getattr(kind, name, None)
    if inspect.isfunction(member) or inspect.ismethod(member):
        role = "classmethod" if inspect.ismethod(member) else "method"
        return _directive(role, name + _signature(member), _text(member, config), *options)
    if member is None and not any(name in inspect.get_annotations(x) for x in kind.__mro__):
        raise AttributeError(f"{kind.__name__} has no member {name}")
    body = _text(member, config) if hasattr(member, "__get__") else ""
    return _directive("attribute", name, body, *options)


def _entry(path: str, thing: Any, config: Config) -> str:
    name = path.rpartition(".")[2]
    if inspect.isclass(thing):
        members = "".join(_member(thing, x, config) for x in _members(path, thing))
        role = "exception" if issubclass(thing, Exception) else "class"
        is_made_by_users = path not in BASES - {"Support"} | {"Fit", "Table", "Study"}
        head = name + (_signature(thing) if is_made_by_users else "")
        return _directive(role, head, f"{_text(thing, config)}\n\n{members}")
    if not callable(thing):
        return _directive("data", name, f"``{thing!r}``")
    body = _text(thing, config)
    if path in RETURNED:
        kind = inspect.signature(thing).return_annotation
        kind = inspect.unwrap(thing).__globals__[kind] if isinstance(kind, str) else kind
        body += f"\n\n.. rubric:: The result\n\n{_text(kind, config)}\n\n"
        body += "".join(
            _member(kind, x, config, "no-index", "module") for x in RETURNED[path].split()
        )
    return _directive("function", name + _signature(thing), body)


def _pages(config: Config) -> Iterator[tuple[str, str]]:
    public = {name: getattr(rl, name) for name in rl.__all__}
    for page, title in TITLES.items():
        names = [name for name, thing in public.items() if _page_of(name, thing) == page]
        text = f"{title}\n{'=' * len(title)}\n\n.. py:currentmodule:: raylife\n\n"
        if page == "models":
            text += "Each has the members of :class:`Family`. A change point has only "
            text += ", ".join(f"``{name}``" for name in rl.ChangePoint.documented) + ".\n\n"
        yield page, text + "".join(_entry(name, public[name], config) for name in names)
    for name, module in public.items():
        if inspect.ismodule(module):
            title = f"raylife.{name}"
            text = f"{title}\n{'=' * len(title)}\n\n.. py:module:: {title}\n\n"
            text += _text(module, config) + "\n\n"
            entries = (_entry(f"{name}.{x}", getattr(module, x), config) for x in module.__all__)
            yield name, text + "".join(entries)


def _write(app: Sphinx) -> None:
    folder = Path(app.srcdir, "reference")
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    pages = dict(_pages(app.config))
    for name, text in pages.items():
        (folder / f"{name}.rst").write_text(text, encoding="utf-8")

    def list_them(app: Sphinx, name: str, source: list[str]) -> None:
        if name == "api":
            listed = "".join(f"reference/{page}\n" for page in pages)
            tree = f"```{{toctree}}\n:titlesonly:\n\n{listed}```"
            source[0] = source[0].replace("<!-- the pages of docstrings -->", tree)

    app.connect("source-read", list_them)


def _link(app: Sphinx, tree: nodes.document) -> None:
    """On the API page, a name that leads a row links to its docstring."""
    if app.env.docname != "api":
        return
    for section in list(tree.findall(nodes.section))[1:]:
        owner, prefix = (rl.Fit, "raylife.Fit") if section[0].astext() == "Fit" else (rl, "raylife")
        for row in section.findall(nodes.row):
            for code in list(row[0].findall(nodes.literal)):
                if (name := code.astext().partition("(")[0]) in dir(owner):
                    target = {"refdomain": "py", "reftype": "obj", "reftarget": f"{prefix}.{name}"}
                    code.replace_self(addnodes.pending_xref("", code.deepcopy(), **target))


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("builder-inited", _write)
    app.connect("doctree-read", _link)
    return {"parallel_read_safe": True}
