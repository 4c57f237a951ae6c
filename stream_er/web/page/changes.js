// Changes in words, and the live feed of them.

import { apiUrl, parse } from "./api.js";
import { badge, entityLink, html, listed, mentionLink, route, show, timeOf } from "./dom.js";
import { labelOf } from "./records.js";

const KEPT = 50;

export function story({ added, removed, from, into, cause }) {
  const plain = (id) => html("span", { class: "id" }, id);
  const parts = [
    added.length && ["gained ", listed(added, plain), from.length > 0 && [" from ", listed(from, entityLink)]],
    removed.length && ["lost ", listed(removed, plain), into.length > 0 && [" to ", listed(into, entityLink)]],
  ].filter(Boolean);
  if (!parts.length) return cause.length ? ["new values in ", listed(cause, mentionLink)] : "new values";
  return parts.map((part, place) => [place > 0 && "; ", part]);
}

function item(change) {
  const label = html("bdi", {}, labelOf(change.record, 40) || change.entity);
  const name = change.type === "deleted" ? label : html("a", { href: route("entity", { id: change.entity }) }, label);
  return html("li", {},
    html("div", { class: "change-head" }, badge(change.type), name, timeOf(change.time)),
    html("p", {}, html("span", { class: "id" }, change.entity), " ", story(change)));
}

/** Fills the feed, and tells `heard` of each change. Under a flood the server skips ahead, so the feed stays current. */
export function followChanges(heard) {
  const [list, state, pause] = ["feed", "connection", "pause"].map((id) => document.getElementById(id));
  let [unshown, lastId, paused] = [[], "", false];

  const tell = (word) => {
    show(state, word).className = word;
  };
  const flush = () => {
    if (paused || !unshown.length) return;
    // Under the pointer the list stands still, or nothing in it could be clicked.
    if (list.querySelector("a:hover")) return;
    list.prepend(...unshown.reverse().map(item));
    unshown = [];
    while (list.children.length > KEPT) list.lastChild.remove();
  };
  function connect() {
    const source = new EventSource(apiUrl("events", { tail: KEPT, after: lastId }));
    source.onopen = () => tell("live");
    source.onmessage = (event) => {
      const change = parse(event.data);
      lastId = event.lastEventId;
      unshown = [...unshown.slice(1 - KEPT), change];
      heard(change);
    };
    source.onerror = () => {
      tell("reconnecting");
      // A browser gives up by itself after a status such as 503.
      source.close();
      setTimeout(connect, 2000);
    };
  }

  pause.addEventListener("click", () => {
    paused = !paused;
    show(pause, paused ? "Resume" : "Pause").ariaPressed = paused;
  });
  setInterval(flush, 250);
  connect();
}
