// The model: which one each shard is on, how far a switch has come, and the buttons that change it.

import { get, post } from "./api.js";
import { button, card, heading, hint, html, problem, show } from "./dom.js";

export async function modelView() {
  const stage = html("div", { class: "model" });
  let drawn;

  function draw(status) {
    if (JSON.stringify(status) === drawn) return;
    drawn = JSON.stringify(status);
    const { version, proposal, shards } = status;
    const act = (label, path, seen, kind) =>
      button(label, () => post(`model/${path}`, { version: seen }).then(draw, (error) => stage.append(problem(error))), kind);
    show(stage,
      proposal && card(`Proposed: model ${proposal.version}`,
        html("p", {}, `It is better: ${proposal.reason}. It would change about ${(100 * proposal.changed_share).toFixed(1)}% of the entities. The others keep their ids.`),
        html("div", { class: "choices" }, act("Accept", "accept", proposal.version, "primary"), act("Turn down", "reject", proposal.version))),
      card(`Model ${version}`,
        html("p", {}, shards[0].reason ? `Why: ${shards[0].reason}.` : shards[0].trained ? "The one that the app began with." : "There is no trained model, so default weights score."),
        switchProgress(status),
        shards[0].has_previous && html("div", { class: "choices" }, act("Go back to the previous model", "rollback", version))));
  }

  draw(await get("model"));
  const timer = setInterval(() => (stage.isConnected ? get("model").then(draw, () => {}) : clearInterval(timer)), 1500);
  return [heading("Model"), hint("A switch goes on between batches, and publishes only what changes."), stage];
}

export function switchProgress({ version, settled, shards }) {
  const done = shards.reduce((sum, shard) => sum + (shard.version === version ? shard.progress : 0), 0) / shards.length;
  return html("p", { role: "status" }, settled ? "In use." : ["Switching ", html("progress", { value: done, "aria-label": "Rescored" })]);
}
