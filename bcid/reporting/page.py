"""A self-contained HTML report: shell, styles, tables and figures. Plain strings are escaped."""

import base64
import html
import io
import re
import warnings
from collections.abc import Callable, Iterable, Sequence
from importlib.resources import files
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.figure import Figure

INK, MUTED, ACCENT = "#1c2530", "#667180", "#0b63b0"
# Okabe and Ito's colours, which people with colour blindness can tell apart, and three more.
COLOURS = (
    ACCENT,
    "#d55e00",
    "#009e73",
    "#cc79a7",
    "#e69f00",
    "#56b4e9",
    INK,
    "#7a5195",
    "#8c8c3a",
    "#9aa5b1",
)
_PLOT_STYLE = {
    "font.size": 9.5,
    "text.parse_math": False,  # a dollar sign in a user's name is no formula
    "text.color": INK,
    "axes.labelcolor": INK,
    "axes.edgecolor": "#b8c0ca",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.titlesize": 10,
    "grid.color": "#e6eaee",
    "xtick.color": MUTED,
    "ytick.color": MUTED,
    "xtick.labelcolor": INK,
    "ytick.labelcolor": INK,
    "legend.frameon": False,
    "svg.fonttype": "none",  # the browser has fonts for scripts that Matplotlib's own lacks
    "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"],
    "svg.hashsalt": "bcid",
}
_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


class Html(str):
    """Markup that is safe as it stands."""


def join(parts: Iterable[object]) -> Html:
    return Html("".join(p if isinstance(p, Html) else html.escape(str(p)) for p in parts))


def tag(name: str, *children: object, **attributes: object) -> Html:
    """An element. Write `class_` for the attribute `class`."""
    pairs = "".join(f' {key.rstrip("_")}="{join([value])}"' for key, value in attributes.items())
    return Html(f"<{name}{pairs}>{join(children)}" + ("" if name == "img" else f"</{name}>"))


def section(heading: str, *children: object) -> Html:
    return tag("section", tag("h2", heading), *children)


def folded(summary: str, content: Html) -> Html:
    return tag("details", tag("summary", summary), content)


def cards(items: Iterable[tuple[object, str, str]]) -> Html:
    """Each is a name, its value and a note."""
    boxes = (tag("div", name, tag("b", value), tag("small", note)) for name, value, note in items)
    return tag("div", *boxes, class_="cards")


def table(
    header: Sequence[object], rows: Iterable[Sequence[object]], text_columns: int = 1
) -> Html:
    """The first `text_columns` are aligned left, and the numbers after them right."""

    def row(name: str, cells: Sequence[object]) -> Html:
        kinds = ["text"] * text_columns + ["number"] * len(cells)
        return tag(
            "tr", *(tag(name, c, class_=kind) for c, kind in zip(cells, kinds, strict=False))
        )

    body = tag("tbody", *(row("td", cells) for cells in rows))
    return tag("div", tag("table", tag("thead", row("th", header)), body), class_="scroll")


def figure(draw: Callable[["Figure"], object], caption: str, height_in: float = 3.6) -> Html:
    """Calls `draw` on an empty figure as wide as the page, and embeds the result."""
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    svg = io.StringIO()
    with rc_context(_PLOT_STYLE), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", "Glyph|constrained_layout")
        canvas = Figure(figsize=(9.6, height_in), layout="constrained")
        draw(canvas)
        canvas.savefig(svg, format="svg", metadata={"Date": None})
    drawing = _NOT_IN_XML.sub("?", svg.getvalue()).encode(errors="replace")
    source = "data:image/svg+xml;base64," + base64.b64encode(drawing).decode()
    return tag("figure", tag("img", src=source, alt=caption), tag("figcaption", caption))


def page(title: str, subtitle: str, *sections: object) -> str:
    style = Html(files(__package__).joinpath("page.css").read_text("utf-8"))
    body = tag("main", tag("header", tag("h1", title), tag("p", subtitle)), *sections)
    return (
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">'
        f"{tag('title', title)}{tag('style', style)}</head>{tag('body', body)}</html>\n"
    )
