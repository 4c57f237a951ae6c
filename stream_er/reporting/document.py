"""The overview as HTML: a part of the page, or one file that needs nothing else."""

from collections.abc import Sequence
from importlib.resources import files
from urllib.parse import urlencode
from xml.etree.ElementTree import Element

from stream_er.learning.quality.verdict import Quality
from stream_er.model import Fields
from stream_er.reporting.charts import bars, histogram, signed, weight_table
from stream_er.reporting.differences import Piece, marked_lines, shown_value
from stream_er.reporting.markup import Content, as_html, tag
from stream_er.reporting.overview import ListedEntity, Overlap, Overview, SamplePair, SizeCount

STYLE = files("stream_er.reporting") / "overview.css"
_POLICY = "default-src 'none'; style-src 'unsafe-inline'"
_MEANING = {
    "good": "Every check passed.",
    "unsure": "Expect errors. Twenty answers usually mend many of them.",
    "poor": "Do not rely on these entities yet.",
}
_MOST_COLUMNS = 12
_SHORT_LABEL = 22


def report(overview: Overview, title: str = "Entities") -> str:
    head = tag(
        "head",
        tag("meta", charset="utf-8"),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("meta", http_equiv="Content-Security-Policy", content=_POLICY),
        tag("title", f"{title} · stream-er"),
        tag("style", STYLE.read_text(encoding="utf-8")),
    )
    body = tag("body.report", tag("h1", title), _sections(overview, links=False))
    return "<!doctype html>\n" + as_html(tag("html", head, body, lang="en")) + "\n"


def page_part(overview: Overview) -> str:
    """With links into the page's views."""
    return as_html(_sections(overview, links=True))


def notebook_part(overview: Overview) -> str:
    return as_html(tag("div", tag("style", STYLE.read_text(encoding="utf-8")), _sections(overview, links=False)))


def _sections(overview: Overview, links: bool) -> Element:
    counts = f"{overview.mentions:,} mentions in {overview.entities:,} entities."
    sizes = [(_span(each), each.entities) for each in overview.sizes]
    legend = tag("span.swatch.for", "joined"), tag("span.swatch.against", "apart"), "Log-odds; heights on a log scale."
    return tag(
        "div.overview",
        tag("p.hint", counts, " The charts are estimated from a sample." * overview.sampled),
        _verdict(overview.quality, links),
        tag(
            "div.tiles",
            _card("Entities by size", bars(sizes) if sizes else None),
            _card("Entities by their sources", _overlaps(overview.overlaps)),
            _card("Compared pairs by weight", histogram(overview.weights) if overview.weights else None, legend),
        ),
        _card(
            "What each field adds",
            weight_table(overview.model) if overview.model else None,
            "To a pair's log-odds, by how far its values agree. Rare values add more than this, and common ones less.",
        ),
        _card("The largest entities", [_entity(each, links) for each in overview.largest]),
        _card(
            "The most doubtful entities",
            [_entity(each, links) for each in overview.doubtful],
            "The margin is how much evidence would have to change for a member to be placed elsewhere.",
        ),
        _card("Sure matches", _pairs(overview.sure_matches, links), "At random, from the heaviest pairs."),
        _card("Doubtful matches", _pairs(overview.doubtful_matches, links), "Joined, on little evidence of their own."),
        _card("Just missed", _pairs(overview.near_misses, links), "Apart, though only a little evidence was lacking."),
    )


def _card(title: str, content: Content, hint: Content = None) -> Element | None:
    if not isinstance(content, Element) and not content:
        return None
    return tag("section.card", tag("h2", title), content, tag("p.hint", hint) if hint else None)


def _verdict(quality: Quality, links: bool) -> Element:
    checks = (tag(f"li.{each.verdict}", tag("b", each.verdict), tag("bdi", each.finding)) for each in quality.checks)
    return tag(
        f"section.card.quality.{quality.verdict}",
        tag("h2", "Quality: ", tag("strong", quality.verdict)),
        tag("p", _MEANING[quality.verdict], [" ", tag("a", "Teach it", href="#/teach")] if links else None),
        tag("ul", checks),
        tag("p.hint", "Judged without labels. To measure precision, run stream-er teach --audit."),
    )


def _overlaps(overlaps: Sequence[Overlap]) -> list[Element]:
    """Long names would crowd out the bars, so those are numbered, and listed below."""
    names = sorted({source for each in overlaps for source in each.sources})
    if all(len(" + ".join(each.sources)) <= _SHORT_LABEL for each in overlaps):
        return [bars([(" + ".join(each.sources), each.entities) for each in overlaps])] if overlaps else []
    counts = [
        (" + ".join(f"#{names.index(source) + 1}" for source in each.sources), each.entities) for each in overlaps
    ]
    return [bars(counts), tag("ol.hint.sources", (tag("li", tag("bdi", name)) for name in names))]


def _span(size: SizeCount) -> str:
    return f"{size.least:,}" + ("+" if size.most is None else f"–{size.most:,}" if size.most > size.least else "")


def _entity(entity: ListedEntity, links: bool) -> Element:
    records = [member.fields for member in entity.members]
    names = [name for name in {n: 0 for r in records for n in r} if any(shown_value(r.get(name)) for r in records)]
    names = names[:_MOST_COLUMNS]
    rows = (
        tag("tr", tag("th", tag("bdi", m.id)), (tag("td", tag("bdi", shown_value(m.fields.get(n), 80))) for n in names))
        for m in entity.members
    )
    head = tag("tr", tag("th", "Mention"), (tag("th", tag("bdi", name)) for name in names))
    facts = f"{entity.size:,} mentions" + ("" if entity.margin is None else f", margin {entity.margin:.2f}")
    return tag(
        "details",
        tag(
            "summary",
            tag("a", entity.entity, href=_route("entity", id=entity.entity)) if links else tag("code", entity.entity),
            tag("bdi", _label(entity.record)),
            tag("span", facts),
        ),
        tag("div.scroll", tag("table.rows", tag("thead", head), tag("tbody", rows))),
        tag("p.hint", f"And {entity.size - len(records):,} more.") if entity.size > len(records) else None,
    )


def _label(record: Fields) -> str:
    filled = [name for name in record if shown_value(record[name])]
    naming = [name for name in filled if "name" in name.lower() or "title" in name.lower()]
    return " ".join(shown_value(record[name], 60) for name in (naming or filled)[:2])


def _pairs(pairs: Sequence[SamplePair], links: bool) -> list[Element]:
    def cell(pieces: list[Piece]) -> Element:
        return tag("td", tag("bdi", (tag("mark", text) if differs else text for text, differs in pieces)))

    tables = []
    for pair in pairs:
        weight, why = signed(pair.weight), _route("why", left=pair.left.id, right=pair.right.id)
        ids = (tag("th", tag("bdi", mention.id)) for mention in (pair.left, pair.right))
        head = tag("tr", tag("th", tag("a", weight, href=why) if links else weight), ids)
        lines = marked_lines(pair.fields)
        rows = (
            tag("tr", tag("th", tag("bdi", name), scope="row"), cell(one), cell(other)) for name, one, other in lines
        )
        tables.append(tag("table.sample", tag("thead", head), tag("tbody", rows)))
    return [tag("div.samples", tables)] if tables else []


def _route(view: str, **parameters: str) -> str:
    return f"#/{view}?{urlencode(parameters)}"
