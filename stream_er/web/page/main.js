// Chooses the view by the URL's fragment, and keeps the header and the feed alive.

import { get } from "./api.js";
import { followChanges } from "./changes.js";
import { button, counted, go, html, problem, route, show } from "./dom.js";
import { entityView } from "./entity.js";
import { judgementsView } from "./judgements.js";
import { modelView } from "./model.js";
import { overviewView } from "./overview.js";
import { reviewView } from "./review.js";
import { searchView } from "./search.js";
import { teachView } from "./teach.js";
import { whyView } from "./why.js";

const VIEWS = new Map([
  ["overview", overviewView], ["teach", teachView], ["review", reviewView], ["search", searchView], ["why", whyView],
  ["judgements", judgementsView], ["model", modelView], ["entity", entityView],
]);
const [view, counts, notice] = ["view", "counts", "notice"].map((id) => document.getElementById(id));
let latestOpening = 0;
let countsAreOld = true;

/** A view is a list of parts. A part may be a promise, whose failure then leaves the others standing. */
async function open() {
  const opening = ++latestOpening;
  const [, name, query] = location.hash.match(/^#\/(\w*)\??(.*)$/s) ?? [];
  const chosen = VIEWS.has(name) ? name : "review";
  for (const link of document.querySelectorAll("nav a")) link.ariaCurrent = link.hash === `#/${chosen}` ? "page" : null;
  view.ariaBusy = "true";
  notice.hidden = true;
  const failed = (error) => [problem(error), error.status !== 404 && button("Try again", () => go())];
  const parts = await VIEWS.get(chosen)(new URLSearchParams(query)).catch(failed);
  const settled = await Promise.all(parts.map((part) => Promise.resolve(part).catch(failed)));
  if (opening !== latestOpening) return;
  show(view, settled).ariaBusy = "false";
  document.title = [view.querySelector("h1")?.textContent, "stream-er"].filter(Boolean).join(" · ");
}

async function count() {
  if (countsAreOld) {
    countsAreOld = false;
    try {
      const { shards, unavailable } = await get("status");
      const total = (key) => shards.reduce((sum, shard) => sum + shard[key], 0);
      const silent = unavailable.length > 0 && html("b", {}, ` · ${counted(unavailable.length, "shard")} silent`);
      show(counts, counted(total("mentions"), "mention"), " in ", counted(total("entities"), "entity", "entities"), silent);
      countsAreOld ||= unavailable.length > 0;
    } catch {
      countsAreOld = true;
    }
  }
  setTimeout(count, 1000);
}

/** The open entity is not redrawn under the reader's eyes; they are told, and choose. */
function heard(change) {
  countsAreOld = true;
  const shown = view.querySelector("[data-entity]")?.dataset;
  if (shown?.entity === change.entity && change.seq > Number(shown.seq)) {
    show(notice, "This entity has changed. ", button("Show it as it is now", () => go(), "small")).hidden = false;
  }
}

addEventListener("hashchange", () => open().then(() => view.scrollTo(0, 0)));
addEventListener("reload", open);
addEventListener("keydown", (event) => {
  if (event.target.closest("input") || event.ctrlKey || event.metaKey || event.altKey || event.repeat) return;
  if (event.key === "/") {
    event.preventDefault();
    document.querySelector("#find input").select();
  }
  if (view.ariaBusy === "true") return;
  view.querySelector("[data-shortcuts]")?.dispatchEvent(new CustomEvent("shortcut", { detail: event.key.toLowerCase() }));
});
document.getElementById("find").addEventListener("submit", (event) => {
  event.preventDefault();
  go(route("search", { q: event.target.elements.q.value }));
});

async function flagProposal() {
  const { proposal } = await get("model").catch(() => ({}));
  document.querySelector('nav a[href="#/model"]').classList.toggle("proposed", Boolean(proposal));
  setTimeout(flagProposal, 5000);
}

open();
flagProposal();
count();
followChanges(heard);
