// Records, field by field.

import { entityLink, html, mentionLink, shortened, signed, table } from "./dom.js";

export const fieldsOf = (mention) => mention.fields ?? {};

export const namesIn = (records) => [...new Set(records.flatMap(Object.keys))];

const textOf = (value) => (Array.isArray(value) ? value.join("; ") : String(value ?? ""));

export const valueOf = (record, name) => textOf(Object.hasOwn(record, name) ? record[name] : null);

/** A few words by which a person can tell the record. */
export function labelOf(record, length = 60) {
  const names = Object.keys(record).filter((name) => valueOf(record, name));
  const naming = names.filter((name) => /name|title/i.test(name));
  const chosen = naming.length ? naming.slice(0, 2) : names.slice(0, 1);
  return shortened(chosen.map((name) => valueOf(record, name)).join(" "), length);
}

/** A table cell, with the words marked that the other value lacks. */
export function valueCell(value, other = "") {
  if (!value) return html("td", { class: "missing", "aria-label": "missing" }, "–");
  const known = new Set(other.toLowerCase().match(/[\p{L}\p{M}\p{N}]+/gu));
  const pieces = shortened(value, 2000).split(/([\p{L}\p{M}\p{N}]+)/u);
  const differs = (piece, place) => place % 2 === 1 && other !== "" && !known.has(piece.toLowerCase());
  return html("td", {}, html("bdi", {}, pieces.map((piece, at) => (differs(piece, at) ? html("mark", {}, piece) : piece))));
}

/** Two mentions side by side, by the server's `lines` or else by their columns; with a score, also what each adds. */
export function pairTable(left, right, entities = [], score = null, lines = byColumn(left, right)) {
  const largest = Math.max(...[...lines.map((line) => line.contribution ?? 0), score?.base ?? 0].map(Math.abs), 1e-9);
  const row = (name, cells, share) =>
    html("tr", {}, html("th", { scope: "row" }, name), cells, score && shareCell(share, largest));
  const cell = (value, other, isPlaceholder) =>
    isPlaceholder
      ? html("td", { class: "missing" }, html("bdi", {}, shortened(textOf(value), 2000)), " (counts as missing)")
      : valueCell(textOf(value), textOf(other));
  const rows = lines.map((line) => {
    const cells = [cell(line.left, line.right, line.left_is_placeholder), cell(line.right, line.left, line.right_is_placeholder)];
    return row(line.field, cells, line.contribution);
  });
  if (score) {
    const words = (text) => html("td", { colspan: 2, class: "missing" }, text);
    rows.push(row("Start", words("before any field is seen"), score.base));
    const total = html("td", { class: "share total" }, html("span", {}, signed(score.weight)));
    rows.push(html("tr", {}, html("th", { scope: "row" }, "Score"), words("above 0 speaks for the same"), total));
  }
  const header = ({ id }, side) => [mentionLink(id), entities[side] && [" in ", entityLink(entities[side])]];
  return table("pair", ["Field", ...[left, right].map(header), ...(score ? ["Evidence"] : [])], rows);
}

function byColumn(...mentions) {
  const [a, b] = mentions.map(fieldsOf);
  return namesIn([a, b]).map((field) => ({ field, left: valueOf(a, field), right: valueOf(b, field) }));
}

function shareCell(share, largest) {
  if (share === undefined) return html("td", { class: "share missing" }, "not compared");
  const bar = html("i", { class: share < 0 ? "against" : "for" });
  bar.style.width = `${(50 * Math.abs(share)) / largest}%`;
  return html("td", { class: "share" }, html("span", {}, signed(share)), html("div", { class: "bar" }, bar));
}
