// Every stored judgement, each of which can be withdrawn.

import { get } from "./api.js";
import { heading, hint, html, mentionLink, route, table } from "./dom.js";
import { judging } from "./judging.js";

export async function judgementsView(parameters) {
  const { judgements, next } = await get("judgements", { after: parameters.get("after") ?? "" });
  const rows = judgements.map(({ left, right, same }) => {
    const compare = html("a", { href: route("why", { left, right }) }, "Compare");
    const cells = [mentionLink(left), mentionLink(right), compare, judging(left, right, same)];
    return html("tr", {}, cells.map((cell) => html("td", {}, cell)));
  });
  return [
    heading("Judgements"),
    hint("A judgement outweighs every score, until it is undone or one of its mentions is deleted."),
    rows.length
      ? html("section", { class: "card" }, table("judgements", ["Mention", "Other mention", "", "Judgement"], rows))
      : html("p", { class: "empty" }, "Nobody has judged a pair yet."),
    next && html("a", { href: route("judgements", { after: next }) }, "Next page"),
  ];
}
