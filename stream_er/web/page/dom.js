// Building blocks. Values only ever become text nodes or attribute values, never markup.

function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") element.addEventListener(name, value);
    else if (value !== false && value != null) element.setAttribute(name, value === true ? "" : value);
  }
  return show(element, children);
}

export const html = (tag, attributes = {}, ...children) => fill(document.createElement(tag), attributes, children);

export const svg = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

/** Replaces an element's children. Lists are flattened, and what is false or missing is left out. */
export function show(element, ...children) {
  element.replaceChildren(...children.flat(Infinity).filter((child) => child !== false && child != null));
  return element;
}

export const route = (view, parameters = {}) => `#/${view}?${new URLSearchParams(parameters)}`;

export const entityLink = (id) => html("a", { class: "id whole", href: route("entity", { id }) }, id);

export const mentionLink = (id) => html("a", { class: "id", href: route("entity", { mention: id }) }, id);

export const button = (label, click, kind = "") => html("button", { type: "button", class: kind, click }, label);

export const badge = (kind, label = kind) => html("span", { class: `badge ${kind}` }, label);

export const card = (title, ...children) => html("section", { class: "card" }, html("h2", {}, title), children);

export const hint = (...children) => html("p", { class: "hint" }, children);

export const problem = (error) => html("p", { class: "problem", role: "alert" }, sentence(error.message));

export const heading = (title, ...more) => html("div", { class: "heading" }, html("h1", {}, title), more);

export const sentence = (text) => text.charAt(0).toUpperCase() + text.slice(1);

export const signed = (weight, digits = 2) => (weight < 0 ? "−" : "+") + Math.abs(weight).toFixed(digits);

export const counted = (count, noun, plural = `${noun}s`) => `${count.toLocaleString("en")} ${count === 1 ? noun : plural}`;

export const shortened = (text, length) => ([...text].length > length ? `${[...text].slice(0, length - 1).join("")}…` : text);

export function listed(items, render, most = 4) {
  const shown = items.slice(0, most).map((item, place) => [place > 0 && ", ", render(item)]);
  return items.length > most ? [shown, ` and ${(items.length - most).toLocaleString("en")} more`] : shown;
}

export function table(kind, headers, rows) {
  const head = html("thead", {}, html("tr", {}, headers.map((header) => html("th", { scope: "col" }, header))));
  return html("div", { class: "scroll" }, html("table", { class: kind }, head, html("tbody", {}, rows)));
}

export function timeOf(iso) {
  const time = new Date(iso);
  const today = time.toDateString() === new Date().toDateString();
  return html("time", { datetime: iso, title: iso }, today ? time.toLocaleTimeString("en-GB") : time.toLocaleString("sv"));
}

/** Nothing where there is one shard. */
export function shardLinks(view, { shards }) {
  const link = ({ shard }) => [" ", html("a", { href: route(view, { shard }) }, String(shard))];
  return shards.length > 1 && hint("Shard:", shards.map(link));
}

/** A form whose filled inputs become the parameters of a view. */
export function form(view, inputs, action) {
  const submit = (event) => {
    event.preventDefault();
    go(route(view, [...new FormData(event.target)].filter(([, value]) => value !== "")));
  };
  const labelled = inputs.map(({ label, ...input }) => html("label", {}, html("span", {}, label), html("input", input)));
  return html("form", { class: "fields", submit }, labelled, html("button", { class: "primary" }, action));
}

/** Opens a view, or loads it again if it is the one that is open. */
export function go(hash = location.hash) {
  if (hash === location.hash) dispatchEvent(new Event("reload"));
  else location.hash = hash;
}
