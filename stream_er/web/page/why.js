// Why two mentions are one entity, or why they are not.

import { get } from "./api.js";
import { badge, card, entityLink, form, go, heading, hint, html, mentionLink, route, signed, table } from "./dom.js";
import { judging } from "./judging.js";
import { pairTable } from "./records.js";

const OBSTACLES = {
  cannot_link: "were judged to be different",
  same_source: "come from the same duplicate-free source",
  same_group: "occurred in the same group",
};

export async function whyView(parameters) {
  const [left, right] = [parameters.get("left"), parameters.get("right")];
  const inputs = [
    { label: "One mention's id", name: "left", value: left, required: true },
    { label: "Another mention's id", name: "right", value: right, required: true },
  ];
  const top = [heading("Compare"), form("why", inputs, "Explain")];
  if (!left || !right) return [top, hint("Name two mentions, or click an edge in an entity's graph.")];
  return [top, get("explain", { left, right }).then(explained)];
}

function explained({ verdict, left, right, explanation: pair }) {
  const same = pair?.judgement ? pair.judgement === "must_link" : null;
  const head = html("div", { class: "call-head" },
    pair?.together ? badge("together", "Together") : badge("apart", "Apart"),
    html("p", { class: "verdict" }, verdict),
    pair && left.id !== right.id && judging(left.id, right.id, same, () => go()));
  const entities = pair ? [pair.left_entity, pair.right_entity] : [];
  const sides = pairTable(left, right, entities, pair?.score, pair ? [...pair.fields, ...pair.not_compared] : undefined);
  return [
    html("section", { class: "card" }, head, sides, pair?.edge && edge(pair.edge)),
    pair && [path(pair), neighbours(pair), obstacles(pair), cost(pair)],
  ];
}

function edge({ kind, weight }) {
  const origin = kind === "given" ? "as you gave it" : "as scored when the later of them arrived";
  return hint(`The edge that counts weighs ${signed(weight)}, ${origin}.`);
}

function path(pair) {
  if (pair.path.length < 2) return null;
  const hops = pair.path.map(({ left, right, weight }) => [
    html("a", { class: "hop", href: route("why", { left, right }) }, weight === null ? "judged same" : signed(weight)),
    mentionLink(right),
  ]);
  return card("The strongest path between them", html("p", { class: "path" }, mentionLink(pair.left), hops));
}

function neighbours({ shared_neighbours: shared }) {
  const rows = shared.map(({ name, entity, weight }) =>
    html("tr", {}, [name, entityLink(entity), weight.toFixed(2)].map((cell) => html("td", {}, cell))));
  return rows.length > 0 && card("Shared neighbours", table("", ["Name", "Entity", "Weight"], rows));
}

function obstacles(pair) {
  const items = pair.obstacles.map(({ kind, left, right, value }) =>
    html("li", {}, mentionLink(left), " and ", mentionLink(right), ` ${OBSTACLES[kind]}`, value ? ` (${value}).` : "."));
  return items.length > 0 && card("What forbids joining their entities", html("ul", {}, items));
}

function cost({ cost: losses, left, right }) {
  if (!losses) return null;
  const ways = [
    ["Merge the two entities", losses.merge],
    [["Move ", mentionLink(left), " over"], losses.move_left],
    [["Move ", mentionLink(right), " over"], losses.move_right],
  ];
  const rows = ways.map(([way, loss]) => html("tr", {}, html("td", {}, way), html("td", {}, loss?.toFixed(2) ?? "forbidden")));
  return card("What joining them would cost", table("", ["Way", "Weight lost"], rows));
}
