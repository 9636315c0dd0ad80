// Asks the office, and turns a refusal into an Error with the office's own words.

export function refusal(text) {
  let cause = text || "the office is not answering";
  try {
    cause = JSON.parse(text).detail;
  } catch {
    // It was plain text.
  }
  return new Error(cause[0].toUpperCase() + cause.slice(1) + (cause.endsWith(".") ? "" : "."));
}

export async function ask(url, body) {
  const post = { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) };
  const response = await fetch(url, body ? post : {}).catch(() => null);
  if (!response?.ok) throw refusal(await response?.text());
  return response.json();
}

/** Runs `work`, and shows in `note` why it failed. */
export async function showingProblems(note, work) {
  note.hidden = true;
  try {
    await work();
  } catch (error) {
    Object.assign(note, { textContent: error.message, hidden: false });
  }
}
