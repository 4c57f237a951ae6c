// The overview. The server lays it out, as it does the report, so the two cannot differ.

import { ApiError, apiUrl, get } from "./api.js";
import { button, go, heading, html, shardLinks } from "./dom.js";

export async function overviewView(parameters) {
  const shard = parameters.get("shard") ?? 0;
  const save = html("a", { href: apiUrl("report", { shard }), download: "report.html" }, "Save as a file");
  return [
    heading("Overview", save, button("Refresh", () => go())),
    get("status").then((status) => shardLinks("overview", status)),
    laidOut(apiUrl("report", { shard, part: true })),
  ];
}

// A request for a document is parsed where no script runs, and needs no exception to the content policy.
const laidOut = (url) =>
  new Promise((resolve, reject) => {
    const request = Object.assign(new XMLHttpRequest(), { responseType: "document" });
    request.onloadend = () => {
      const part = request.response?.querySelector(".overview");
      if (part) resolve(document.adoptNode(part));
      else reject(new ApiError({ error: "the overview cannot be made at the moment." }, request.status));
    };
    request.open("GET", url);
    request.send();
  });
