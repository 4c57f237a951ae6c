// The "same" and "different" buttons of a pair, and their undoing.

import { setJudgement } from "./api.js";
import { badge, button, html, mentionLink, problem, show } from "./dom.js";

export const judgementBadge = (same) => badge(same ? "same" : "different", same ? "Judged same" : "Judged different");

/** `same` is the stored judgement or null. `changed` is told of each one that the state has taken. */
export function judging(left, right, same, changed = () => {}) {
  const element = html("div", { class: "judging" });

  function render(...notes) {
    const focused = element.contains(document.activeElement);
    const choices =
      same === null
        ? [button("Same", () => choose(true), "same"), button("Different", () => choose(false), "different")]
        : [judgementBadge(same), button("Undo", () => choose(null), "undo")];
    show(element, html("div", { class: "choices" }, choices), notes);
    if (focused) element.querySelector("button").focus({ preventScroll: true });
  }

  async function attempt(action) {
    if (element.ariaBusy === "true") return;
    element.ariaBusy = "true";
    try {
      await action();
    } catch (error) {
      render(error.chain?.length ? contradiction(error.chain) : problem(error));
    }
    element.ariaBusy = "false";
  }

  const choose = (choice) =>
    attempt(async () => {
      const applied = await setJudgement(left, right, choice);
      same = choice;
      render(!applied && html("p", { class: "hint" }, "Sent to the input topic. The worker has not applied it yet."));
      if (applied) changed(choice);
    });

  function contradiction(chain) {
    const withdraw = (step) => () => attempt(() => setJudgement(step.left, step.right, null).then(() => render()));
    const steps = chain.map((step) =>
      html("li", {}, mentionLink(step.left), " and ", mentionLink(step.right), " ", judgementBadge(step.same), " ",
        button("Withdraw", withdraw(step), "small")));
    const advice = "That contradicts earlier judgements. Withdraw one of them first:";
    return html("div", { class: "problem", role: "alert" }, advice, html("ul", {}, steps));
  }

  render();
  return element;
}
