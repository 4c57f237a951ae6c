// An entity as a drawing: members on a ring, and their neighbours outside it, next to the members that they touch.

import { hint, html, route, shortened, signed, svg } from "./dom.js";
import { fieldsOf, labelOf } from "./records.js";

const [WIDTH, HEIGHT] = [440, 400];
const MAX_WEIGHTS_SHOWN = 24;
const MAX_NAMES_SHOWN = 16;
const MAX_EDGES = 400;
const TURN = 2 * Math.PI;

export function drawGraph({ members, neighbours, edges }) {
  const shown = strongest(telling(edges, neighbours));
  const places = layOut(members.map(({ id }) => id), neighbours.map(({ mention }) => mention.id), shown);
  const heaviest = Math.max(...shown.map(({ weight }) => Math.abs(weight ?? 0)), 1e-9);
  const taken = [...places.values()].flatMap((place) => [place, nameSpot(place)]);
  const drawn = shown.map((edge) => drawEdge(edge, places, heaviest, taken));
  const crowds = [shown.length > MAX_WEIGHTS_SHOWN && "many-edges", members.length > MAX_NAMES_SHOWN && "many-nodes"];
  const attributes = { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, class: ["graph", ...crowds.filter(Boolean)].join(" ") };
  const drawing = svg("svg", { ...attributes, role: "group", "aria-label": "The entity's mentions and their edges" },
    drawn.map(({ line }) => line),
    drawn.map(({ label }) => label),
    members.map((mention) => drawNode(mention, places.get(mention.id))),
    neighbours.map(({ mention, entity }) => drawNode(mention, places.get(mention.id), entity)));
  const keys = { member: "member", outsider: "other entity", for: "for", against: "against", judged: "judged" };
  const legend = Object.entries(keys).map(([kind, words]) => html("span", {}, html("i", { class: kind }), words));
  return [drawing, html("p", { class: "legend" }, legend), crowds[0] && hint("Point at a member to see its weights.")];
}

/** Of an outsider's edges against, the mildest is enough to say why it is outside. */
function telling(edges, neighbours) {
  const surplus = new Set(neighbours.flatMap(({ mention: { id } }) =>
    edges.filter((edge) => edge.weight < 0 && [edge.left, edge.right].includes(id)).sort((a, b) => b.weight - a.weight).slice(1)));
  return edges.filter((edge) => !surplus.has(edge));
}

/** One edge for each pair, a judgement before a weight, and no more than can be told apart. */
function strongest(edges) {
  const strength = ({ weight }) => (weight === null ? Number.MAX_VALUE : Math.abs(weight));
  const pairs = new Map();
  for (const edge of edges.toSorted((a, b) => strength(a) - strength(b))) {
    pairs.set(JSON.stringify([edge.left, edge.right].sort()), edge);
  }
  return [...pairs.values()].sort((a, b) => strength(a) - strength(b)).slice(-MAX_EDGES);
}

function layOut(members, outsiders, edges) {
  const weights = new Map([...members, ...outsiders].map((id) => [id, new Map()]));
  for (const { left, right, weight } of edges) {
    weights.get(left).set(right, weight ?? 1e6);
    weights.get(right).set(left, weight ?? 1e6);
  }
  const closest = (id, candidates) => {
    const weight = (other) => weights.get(id).get(other) ?? -Infinity;
    return candidates.reduce((best, other) => (weight(other) > weight(best) ? other : best));
  };
  // Each member sits next to the closest that is left, so parts that hang together show as such.
  const ring = [members[0]];
  while (ring.length < members.length) ring.push(closest(ring.at(-1), members.filter((id) => !ring.includes(id))));
  const first = ring.length === 2 ? TURN / 2 : -TURN / 4;
  const angles = new Map(ring.map((id, place) => [id, first + (TURN * place) / ring.length]));
  const inner = ring.length === 1 ? 0 : Math.min(0.35 + 0.09 * ring.length, outsiders.length ? 0.72 : 0.9);
  const places = new Map(ring.map((id) => [id, at(angles.get(id), inner)]));
  // Straight out from a member is where its name goes, so outsiders sit between two members.
  const count = Math.min(ring.length * Math.ceil(Math.max(outsiders.length, 4) / ring.length), 16);
  const slots = Array.from({ length: count }, (_, slot) => first + (TURN * (slot + 0.5)) / count);
  for (const id of outsiders) {
    const wanted = ring.length === 1 ? places.size * 2.4 : angles.get(closest(id, ring));
    slots.sort((a, b) => Math.cos(b - wanted) - Math.cos(a - wanted));
    places.set(id, { ...at(slots.shift(), 1), outside: true });
  }
  return places;
}

const at = (angle, radius) => ({
  x: WIDTH / 2 + Math.cos(angle) * radius * (WIDTH / 2 - 36),
  y: HEIGHT / 2 + Math.sin(angle) * radius * (HEIGHT / 2 - 24),
});

const nameSpot = ({ x, y }) => ({ x: x + (x - WIDTH / 2) * 0.1, y: y + (y < HEIGHT / 2 - 1 ? -19 : 20) });

function drawEdge({ left, right, kind, weight }, places, heaviest, taken) {
  const [a, b] = [places.get(left), places.get(right)];
  const against = kind === "cannot_link" || weight < 0;
  const text = weight === null ? (against ? "different" : "same") : signed(weight, 1);
  const kinds = [against ? "against" : "for", weight === null && "judged", (a.outside || b.outside) && "outside"];
  const link = (part, ...children) => svg("a", {
    href: route("why", { left, right }), class: [part, ...kinds.filter(Boolean)].join(" "),
    "data-left": left, "data-right": right, tabindex: part === "edge" && -1,
  }, svg("title", {}, `${left} and ${right}: ${text}. Click for why.`), children);
  const ends = { x1: a.x, y1: a.y, x2: b.x, y2: b.y };
  const width = weight === null ? 4 : 1 + (2 * Math.abs(weight)) / heaviest;
  return {
    line: link("edge", svg("line", { ...ends, class: "target" }), svg("line", { ...ends, "stroke-width": width })),
    label: link("weight", svg("text", freeSpot(a, b, taken), text)),
  };
}

/** The point on an edge, as near its middle as may be, that is clear of nodes and of other weights. */
function freeSpot(a, b, taken) {
  const spots = [0.5, 0.4, 0.6, 0.3, 0.7, 0.22, 0.78].map((t) => ({ x: a.x + (b.x - a.x) * t, y: a.y + (b.y - a.y) * t }));
  const room = ({ x, y }) => Math.min(1, ...taken.map((other) => Math.hypot((other.x - x) / 44, (other.y - y) / 24)));
  const best = spots.reduce((chosen, spot) => (room(spot) > room(chosen) ? spot : chosen));
  taken.push(best);
  return best;
}

function drawNode(mention, { x, y }, entity) {
  const title = [mention.id, labelOf(fieldsOf(mention)), entity && `in ${entity}`].filter(Boolean).join(" · ");
  const attributes = { class: entity ? "node outsider" : "node member", "data-mention": mention.id };
  return svg(entity ? "a" : "g", { ...attributes, href: entity && route("entity", { mention: mention.id }) },
    svg("title", {}, title),
    svg("circle", { cx: x, cy: y, r: entity ? 7 : 9 }),
    svg("text", nameSpot({ x, y }), shortened(mention.id, 13)));
}
