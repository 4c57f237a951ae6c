"""The overview's charts: tables and SVG, as the page's policy forbids inline scripts and styles."""

from collections.abc import Sequence
from math import log1p
from xml.etree.ElementTree import Element

from stream_er.matching.priors import LEVELS
from stream_er.reporting.markup import tag
from stream_er.reporting.overview import WeightCount
from stream_er.reporting.weights import FieldWeights

_BIN, _HEIGHT = 24, 130


def bars(counts: Sequence[tuple[str, int]]) -> Element:
    most = max((count for _, count in counts), default=0) or 1

    def bar(count: int) -> Element:
        width = max(100 * count / most, 0.7 * bool(count))
        return tag("svg.meter", tag("rect.for", width=f"{width:.1f}%", height="100%"), aria_hidden="true")

    rows = (
        tag("tr", tag("th", tag("bdi", label), scope="row"), tag("td", bar(count)), tag("td.number", f"{count:,}"))
        for label, count in counts
    )
    return tag("table.bars", tag("tbody", rows))


def histogram(counts: Sequence[WeightCount]) -> Element:
    """On a log scale, as the pairs that are plainly apart outnumber all others."""
    top, width = log1p(max(max(each.together, each.apart) for each in counts)) or 1, _BIN * len(counts)
    shapes = []
    for at, each in enumerate(counts):
        for side, (kind, word, count) in enumerate(
            (("against", "apart", each.apart), ("for", "joined", each.together))
        ):
            height, title = _HEIGHT * log1p(count) / top, f"{each.least:g} to {each.most:g}: {count:,} {word}"
            x, y = _BIN * at + 2 + 10 * side, _HEIGHT - height
            shapes.append(tag(f"rect.{kind}", tag("title", title), x=x, y=f"{y:.1f}", width=10, height=f"{height:.1f}"))
        if at and at % 2 == 0:
            shapes.append(tag("text", signed(each.least, 0), x=_BIN * at, y=_HEIGHT + 15))
    shapes.append(tag("path", d=f"M0 {_HEIGHT}H{width}M{width / 2} 0V{_HEIGHT + 3}"))
    return tag("svg.histogram", shapes, viewBox=f"0 0 {width} {_HEIGHT + 20}", role="img", aria_label="Pairs by weight")


def weight_table(model: Sequence[FieldWeights]) -> Element:
    def cell(weight: float | None) -> Element:
        if weight is None:
            return tag("td")
        strength = "strongly" if abs(weight) >= 4 else "mildly" if abs(weight) >= 1 else "hardly"
        return tag(f"td.number.{strength}.{'for' if weight > 0 else 'against'}", signed(weight))

    rows = (
        tag(
            "tr",
            tag("th", tag("bdi", f"{each.type}: " if each.type else "", each.comparison), scope="row"),
            (cell(each.levels.get(level)) for level in LEVELS),
        )
        for each in model
    )
    head = tag("tr", tag("th", "Field"), (tag("th.number", level, scope="col") for level in LEVELS))
    return tag("div.scroll", tag("table.levels", tag("thead", head), tag("tbody", rows)))


def signed(weight: float, digits: int = 1) -> str:
    return f"{weight:+.{digits}f}".replace("-", "−") if round(weight, digits) else "0"
