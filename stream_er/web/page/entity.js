// One entity: its graph beside its members, and its history.

import { get } from "./api.js";
import { story } from "./changes.js";
import { badge, card, counted, entityLink, heading, hint, html, route, table, timeOf } from "./dom.js";
import { drawGraph } from "./graph.js";
import { fieldsOf, labelOf, namesIn, valueCell, valueOf } from "./records.js";

const PAGE = 50;

export async function entityView(parameters) {
  const mention = parameters.get("mention");
  const asked = mention ? (await get("mentions", { id: mention })).entity : parameters.get("id");
  const offset = Number(parameters.get("offset")) || 0;
  const entity = await get(`entities/${encodeURIComponent(asked)}`, { offset, limit: PAGE, history: 50 });
  const graph = await get(`entities/${entity.entity}/graph`);
  const subtitle = html("span", { class: "hint" }, entityLink(entity.entity), ` · ${counted(entity.size, "mention")}`);
  const cut = graph.members.length < graph.size && hint(`${graph.members.length} of its members are drawn.`);
  const seq = entity.history.at(-1)?.seq ?? 0;
  const panes = html("div", { class: "panes", "data-entity": entity.entity, "data-seq": seq },
    card("Graph", drawGraph(graph), cut),
    card("Members", members(entity, graph.margins, mention), pages(entity, offset)));
  lightTogether(panes);
  return [
    heading(html("bdi", {}, labelOf(entity.record) || "Entity"), subtitle),
    asked !== entity.entity && hint(`${asked} has been merged into this entity.`),
    panes,
    card("History", history(entity.history)),
  ];
}

function members({ record, mentions, aligned }, margins, chosen) {
  const records = aligned?.length ? aligned : mentions.map(fieldsOf);
  const names = namesIn([record, ...records]);
  const marginOf = new Map(margins.map((margin) => [margin.mention, margin]));
  const golden = html("tr", { class: "golden" },
    html("th", { scope: "row" }, "Golden record"), html("td"), names.map((name) => valueCell(valueOf(record, name))));
  const rows = mentions.map((mention, at) =>
    html("tr", { "data-mention": mention.id, class: mention.id === chosen && "chosen" },
      html("th", { scope: "row" }, html("span", { class: "id" }, mention.id)),
      marginCell(marginOf.get(mention.id)),
      names.map((name) => valueCell(valueOf(records[at], name), valueOf(record, name)))));
  return [
    table("members", ["Mention", "Margin", ...names], [golden, rows]),
    hint(html("mark", {}, "Marked"), " words are not in the golden record. The smaller a margin, the weaker the hold."),
  ];
}

function marginCell(margin) {
  if (margin?.margin == null) return valueCell("");
  const text = margin.margin.toFixed(2);
  const title = `Its next best place is ${margin.alternative ? `in ${margin.alternative}` : "alone"}`;
  const href = margin.counterpart && route("why", { left: margin.mention, right: margin.counterpart });
  return html("td", { class: "tight", title }, href ? html("a", { href }, text) : text);
}

function pages({ entity: id, next }, offset) {
  const link = (label, start) => html("a", { class: "key", href: route("entity", { id, offset: start }) }, label);
  return (offset > 0 || next !== null) &&
    hint(offset > 0 && link("Previous members", Math.max(offset - PAGE, 0)), next !== null && link("Next members", next));
}

function history(steps) {
  const rows = steps.toReversed().map((step) => {
    const cells = [timeOf(step.time), badge(step.type), entityLink(step.entity)];
    return html("tr", {}, cells.map((cell) => html("td", { class: "tight" }, cell)), html("td", {}, story(step)));
  });
  return table("history", ["Time", "Change", "Entity", "What happened"], rows);
}

/** Pointing at a row lights its node and edges, and the other way round. */
function lightTogether(panes) {
  panes.addEventListener("pointerover", ({ target }) => {
    const id = target.closest("[data-mention]")?.dataset.mention;
    panes.classList.toggle("pointing", id !== undefined);
    for (const part of panes.querySelectorAll("[data-mention], [data-left]")) {
      const { mention, left, right } = part.dataset;
      part.classList.toggle("lit", id !== undefined && [mention, left, right].includes(id));
    }
  });
  panes.addEventListener("pointerleave", () => panes.classList.remove("pointing"));
}
