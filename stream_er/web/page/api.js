// The HTTP API. URLs are relative, so the page also works under a proxy's prefix.

export class ApiError extends Error {
  constructor(failure, status) {
    super(failure.error);
    this.status = status;
    this.chain = failure.chain ?? [];
  }
}

export const apiUrl = (path, parameters = {}) =>
  `${location.origin}${location.pathname.replace(/[^/]*$/, "")}api/${path}?${new URLSearchParams(parameters)}`;

// A long account number would lose its last digits as a JavaScript number.
const keepDigits = (_, value, context) =>
  Number.isInteger(value) && !Number.isSafeInteger(value) && context?.source ? context.source : value;

export const parse = (text) => JSON.parse(text, keepDigits);

async function request(method, url, body) {
  let response, answer;
  try {
    const content = body && { body: JSON.stringify(body), headers: { "Content-Type": "application/json" } };
    response = await fetch(url, { method, ...content });
    answer = parse(await response.text());
  } catch {
    throw new ApiError({ error: "the server does not answer. Check that it is running, and try again." });
  }
  if (!response.ok) throw new ApiError(answer, response.status);
  return answer;
}

export const get = (path, parameters) => request("GET", apiUrl(path, parameters));

export const post = (path, body) => request("POST", apiUrl(path), body);

/** `same` is true, false, or null to withdraw. Resolves to whether the state shows it yet. */
export async function setJudgement(left, right, same) {
  const receipt = await (same === null
    ? request("DELETE", apiUrl("judgements", { left, right }))
    : post("judgements", { left, right, same }));
  if (receipt.applied) return true;
  // On Kafka it is in the input topic, and a worker applies it in a moment.
  for (let attempt = 0; attempt < 25; attempt++) {
    await new Promise((resolve) => setTimeout(resolve, 200));
    const { judgements } = await get("judgements", { mention: left, limit: 1000 }).catch(() => ({}));
    if (judgements && (judgements.find((pair) => pair.right === right)?.same ?? null) === same) return true;
  }
  return false;
}
