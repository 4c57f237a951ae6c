// The review queue: the closest calls, one card each.

import { get } from "./api.js";
import { badge, button, go, heading, hint, html, route } from "./dom.js";
import { judging } from "./judging.js";
import { pairTable } from "./records.js";

const NEAR = 500;
const FAR = 10000;
const KEYS = new Map([["s", "button.same"], ["d", "button.different"]]);

export async function reviewView(parameters) {
  const entities = parameters.has("far") ? FAR : NEAR;
  const [{ pairs }, { shards }] = await Promise.all([get("review", { entities, limit: 25 }), get("status")]);
  const partial = shards.some((shard) => shard.entities > entities);
  const further = entities < FAR && [" ", html("a", { href: route("review", { far: 1 }) }, "Look further back")];
  return [
    heading("Review", button("Refresh", () => go())),
    hint(
      "The closest calls first. The margin is how much evidence would have to change for a mention to be placed elsewhere.",
      partial && [` From the ${entities.toLocaleString("en")} entities that changed last.`, further],
    ),
    pairs.length ? [shortcuts(), queue(pairs)] : html("p", { class: "empty" }, "Nothing to review."),
  ];
}

function shortcuts() {
  const keys = { S: "same", D: "different", U: "undo", J: "next", K: "previous" };
  return hint(Object.entries(keys).map(([key, action]) => html("span", { class: "key" }, html("kbd", {}, key), action)));
}

function queue(pairs) {
  const judged = [];
  const cards = pairs.map((pair) => {
    const ids = { left: pair.left.id, right: pair.right.id };
    const changed = (same) => {
      element.classList.toggle("judged", same !== null);
      if (same !== null) judged.push(element);
      select(same === null ? element : element.nextElementSibling);
    };
    const element = html("article", { class: "card call", tabindex: -1, focusin: () => mark(element) },
      html("div", { class: "call-head" },
        pair.together ? badge("together", "Now together") : badge("apart", "Now apart"),
        html("span", { class: "hint" }, `margin ${pair.margin.toFixed(2)}`),
        html("a", { href: route("why", ids) }, pair.together ? "Why?" : "Why not?"),
        judging(ids.left, ids.right, null, changed)),
      pairTable(pair.left, pair.right, [pair.left_entity, pair.right_entity], null, pair.fields));
    return element;
  });
  const mark = (chosen) => cards.forEach((element) => element.classList.toggle("current", element === chosen));
  const select = (element) => {
    element?.focus({ preventScroll: true });
    element?.scrollIntoView({ block: "nearest" });
  };
  const shortcut = ({ detail: key }) => {
    const current = cards.find((element) => element.classList.contains("current"));
    if (KEYS.has(key)) current.querySelector(KEYS.get(key))?.click();
    if (key === "u") judged.findLast((element) => element.querySelector(".undo"))?.querySelector(".undo").click();
    if (key === "j") select(current.nextElementSibling);
    if (key === "k") select(current.previousElementSibling);
  };
  mark(cards[0]);
  return html("div", { "data-shortcuts": true, shortcut }, cards);
}
