"""Builds HTML pages. Any string that is not `Markup` is escaped, and so is shown as text whatever it looks like."""

import base64
import hashlib
import json
import re
from collections.abc import Iterable, Sequence
from html import escape
from pathlib import Path
from typing import Any

ASSETS = Path(__file__).parents[1] / "assets" / "page"
VOID_ELEMENTS = ("img", "input", "meta", "link")
EN_DASH = "\u2013"


class Markup(str):
    """A string that is already HTML, and is therefore not escaped."""


def join_markup(*contents: Any) -> Markup:
    """Concatenates text, `Markup`, numbers and iterables of those into HTML. None is left out."""
    return Markup("".join(map(_to_markup, contents)))


def _to_markup(content: Any) -> str:
    if isinstance(content, Markup):
        return content
    if isinstance(content, str | int | float):
        return escape(re.sub(r"[\x00-\x08\x0b-\x1f\x7f\ud800-\udfff]", "\ufffd", str(content)))
    return "" if content is None else join_markup(*content)


def tag(element: str, /, *contents: Any, **attributes: Any) -> Markup:
    """Returns an HTML element. Write `class_` for class and `aria_label` for aria-label.

    An attribute whose value is None is left out.
    """
    given = {key.rstrip("_").replace("_", "-"): value for key, value in attributes.items() if value is not None}
    start = "".join([element, *(f' {key}="{_to_markup(value)}"' for key, value in given.items())])
    return Markup(f"<{start}>" if element in VOID_ELEMENTS else f"<{start}>{join_markup(*contents)}</{element}>")


def table(headings: Sequence[str], rows: Iterable[Sequence[Any]], words: int = 1) -> Markup:
    """Returns a table whose first `words` columns hold text, and whose others are right-aligned for numbers.

    A cell that is None shows a dash.
    """

    def row(kind: str, cells: Sequence[Any]) -> Markup:
        shown = (EN_DASH if cell is None else cell for cell in cells)
        return tag(
            "tr", (tag(kind, cell, class_="number" if column >= words else None) for column, cell in enumerate(shown))
        )

    element = tag("table", tag("thead", row("th", headings)), tag("tbody", (row("td", cells) for cells in rows)))
    return tag("div", element, class_="table")


def data_url(media_type: str, data: bytes) -> Markup:
    return Markup(f"data:{media_type};base64,{base64.b64encode(data).decode()}")


def json_script(name: str, value: Any) -> Markup:
    """Returns a script element with the id `name`, which holds `value` as JSON for the page's scripts."""
    text = json.dumps(value, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")
    return tag("script", Markup(text), type="application/json", id=name)


def document(title: str, *body: Any, scripts: Sequence[str] = ()) -> str:
    """Returns a self-contained page in the shared style, with the named `scripts` from assets/page inlined.

    Its content security policy lets it fetch nothing and run nothing else.
    """
    style, script = (
        Markup("\n".join((ASSETS / n).read_text("utf-8") for n in names)) for names in (["page.css"], scripts)
    )
    hashes = [base64.b64encode(hashlib.sha256(source.encode()).digest()).decode() for source in (style, script)]
    policy = "default-src 'none'; img-src data:; media-src data:; style-src 'sha256-{}'; script-src 'sha256-{}'"
    head = [
        tag("meta", charset="utf-8"),
        tag("meta", http_equiv="Content-Security-Policy", content=policy.format(*hashes)),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("link", rel="icon", href="data:,"),
        tag("title", title),
        tag("style", style),
    ]
    body_element = tag("body", tag("main", *body), tag("script", script, type="module") if scripts else None)
    return f"<!doctype html>\n{tag('html', tag('head', head), body_element, lang='en')}\n"
