// Teaching: one pair at a time. Each answer is stored as a judgement, from which the server picks the next.

import { get, post, setJudgement } from "./api.js";
import { button, counted, heading, hint, html, problem, route, shardLinks, show } from "./dom.js";
import { switchProgress } from "./model.js";
import { pairTable } from "./records.js";

const ROUND = 20;
const KEYS = { y: "same", n: "different", s: "skip", u: "undo" };

export async function teachView(parameters) {
  const shard = Number(parameters.get("shard") ?? 0);
  const given = [];
  const stage = html("section", { class: "card teach", "data-shortcuts": true, shortcut });
  let goal = ROUND;

  function shortcut({ detail: key }) {
    if (Object.hasOwn(KEYS, key)) stage.querySelector(`button.${KEYS[key]}`)?.click();
  }

  async function attempt(action) {
    if (stage.ariaBusy === "true") return;
    stage.ariaBusy = "true";
    try {
      await action();
    } catch (error) {
      stage.querySelector(".problem")?.remove();
      stage.append(problem(error));
    }
    stage.ariaBusy = "false";
  }

  const act = (label, action, kind) => button(label, () => attempt(action), kind);
  const idsOf = ({ left, right }) => [left.id, right.id];
  const undoButton = () => given.length > 0 && act("Undo", undo, "undo");

  async function next() {
    if (given.length >= goal) return conclude(true);
    const skipped = given.filter(({ same }) => same === null).map(({ question }) => idsOf(question));
    const { question } = await post("teach/question", { shard, skipped });
    return question ? ask(question) : conclude(false);
  }

  function ask(question) {
    const answer = (same) => async () => {
      if (same !== null) await setJudgement(...idsOf(question), same);
      if (given.at(-1)?.question === question) given.pop(); // the next question failed to come, and this is a retry
      given.push({ question, same });
      await next();
    };
    show(stage,
      html("div", { class: "call-head" },
        html("h2", {}, `Question ${given.length + 1} of ${goal}: are these the same?`),
        html("progress", { value: given.length, max: goal, "aria-label": "Answered" })),
      pairTable(question.left, question.right, [], null, question.fields),
      html("div", { class: "choices" },
        act("Same", answer(true), "same"), act("Different", answer(false), "different"),
        act("Skip", answer(null), "skip"), undoButton(), act("Finish", () => conclude(true), "finish")));
  }

  async function undo() {
    const { question, same } = given.at(-1);
    if (same !== null) await setJudgement(...idsOf(question), null);
    given.pop();
    ask(question);
  }

  async function conclude(hasMore) {
    const { answers, merged, split } = await get("teach/forecast", { shard });
    const more = () => {
      goal = given.length + ROUND;
      return next();
    };
    show(stage,
      html("h2", {}, `From ${counted(answers, "answer")}`),
      html("p", {}, `About ${counted(merged, "entity", "entities")} will merge with others, and ${split.toLocaleString("en")} will split. The others keep their ids.`),
      html("div", { class: "choices" },
        act("Apply what was learnt", apply, "primary"), hasMore && act("Ask more", more), undoButton()));
  }

  async function apply() {
    let status = await post("teach/apply", { shard });
    while (!status.settled && stage.isConnected) {
      show(stage, html("h2", {}, "Applying what was learnt"), switchProgress(status));
      await new Promise((resolve) => setTimeout(resolve, 500));
      status = await get("model");
    }
    show(stage,
      html("h2", {}, "The state has moved to the new model"),
      html("p", {}, html("a", { href: route("overview", { shard }) }, "See the overview"), ", or ", html("a", { href: route("model") }, "go back"), "."));
  }

  const keys = Object.entries(KEYS).map(([key, action]) => html("span", { class: "key" }, html("kbd", {}, key.toUpperCase()), action));
  return [
    heading("Teach"),
    hint("These are the pairs that have most to teach the model. Each answer is stored at once. The first question takes some seconds."),
    get("status").then((status) => shardLinks("teach", status)),
    next().then(() => [hint(keys), stage]),
  ];
}
