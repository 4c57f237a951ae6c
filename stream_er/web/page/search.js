// Finding entities: by words or an id, or by a record that the scorer matches.

import { get, post } from "./api.js";
import { badge, card, counted, entityLink, form, heading, hint, html, signed, table } from "./dom.js";
import { fieldsOf, namesIn, valueCell, valueOf } from "./records.js";

const FIELD = "field.";

export async function searchView(parameters) {
  const { shards } = await get("status");
  const types = new Map(shards.flatMap((shard) => Object.entries(shard.fields)));
  const q = parameters.get("q");
  const given = [...parameters].filter(([name]) => name.startsWith(FIELD));
  const record = Object.fromEntries(given.map(([name, value]) => [name.slice(FIELD.length), value]));
  const inputs = [...new Set([...types.values()].flat())].map((name) => (
    { label: name, name: FIELD + name, value: parameters.get(FIELD + name) }));
  if ([...types.keys()].some(Boolean)) {
    const value = parameters.get(`${FIELD}_type`) ?? [...types.keys()][0];
    inputs.unshift({ label: `type (${[...types.keys()].join(", ")})`, name: `${FIELD}_type`, value });
  }
  return [
    heading("Search"),
    q ? get("search", { q }).then(({ results }) => found(q, results)) : hint("Type words or an id in the box above."),
    inputs.length > 0 &&
      card("Match a record", hint("Shows which entity a record would join. Nothing is stored."), form("search", inputs, "Match")),
    given.length > 0 && post("search", { record }).then(({ results }) => matched(record, results)),
  ];
}

function found(q, hits) {
  if (!hits.length) return html("p", { class: "empty" }, `Nothing holds “${q}”. Try whole words, or an exact id.`);
  const rows = hits.map((hit) => ({ ...hit, shown: fieldsOf(hit.closest), note: counted(hit.size, "mention") }));
  return card(`The closest to “${q}”`, results("Size", rows, {}), hint("Not there? Add a rarer word."));
}

function matched(record, entities) {
  if (!entities.length) return html("p", { class: "empty" }, "No entity is like this record.");
  const note = ({ gain, weight }) => badge(gain > 0 ? "together" : "apart", `${gain > 0 ? "match" : "near"} ${signed(weight)}`);
  const rows = entities.map((entity) => ({ ...entity, shown: entity.record, note: note(entity) }));
  return card("The closest entities", results("Weight", rows, record));
}

function results(noted, rows, wanted) {
  const names = namesIn(rows.map((row) => row.shown));
  return table("results", ["Entity", noted, ...names], rows.map(({ entity, note, shown }) =>
    html("tr", {}, html("th", { scope: "row" }, entityLink(entity)), html("td", { class: "tight" }, note),
      names.map((name) => valueCell(valueOf(shown, name), valueOf(wanted, name))))));
}
