// Shows a live camera's pictures as they come, with the view's editor over them.

import { ViewEditor } from "./editor/editor.js";
import { redraw } from "./live.js";
import { ask, showingProblems } from "./video/requests.js";

const ASK_EVERY_MS = 1000;
const HOLD_AFTER_MS = 10 * 60_000; // a page that is left open must not spend the unit's budget

const part = (id) => document.getElementById(id);
const api = location.pathname;
let editor, shown, saved;
let held = false;
let touchedAt = Date.now();

function hold(now) {
  held = now;
  touchedAt = Date.now();
  part("hold").textContent = held ? "Show new pictures" : "Hold this picture";
  part("hold").hidden = !editor && !held;
}

function noteUnsent() {
  const unsent = JSON.stringify(editor.view) !== saved;
  part("unsent").hidden = !unsent;
  part("delivery").hidden = unsent;
}

function show(picture) {
  const url = `${api}/picture.jpg?id=${picture.id}`;
  // Until something is drawn, the view shown follows the settings, as the picture's size does.
  const stale = String(picture.size) !== String(shown?.size)
    || (JSON.stringify(picture.view) !== JSON.stringify(shown.view) && !editor.drawn.size);
  if (stale) {
    part("editor").replaceChildren();
    editor = new ViewEditor(part("editor"), { picture: url, size: picture.size, view: picture.view, onChange: noteUnsent });
    saved = JSON.stringify(editor.view);
    part("send").disabled = part("hold").hidden = false;
    noteUnsent();
  } else if (picture.id !== shown.id) {
    editor.setPicture(url);
  }
  const [wide, high] = picture.field?.map((share) => Math.round(100 * share)) ?? [];
  const field = wide ? `, showing ${wide}% of the sensor's width and ${high}% of its height` : "";
  part("about").textContent = `${picture.size.join("×")}${field}. Received ${picture.taken}.`;
  shown = picture;
}

async function follow() {
  if (Date.now() - touchedAt > HOLD_AFTER_MS) hold(true);
  if (!held && !document.hidden) {
    // The page's banner says so if the office is not answering.
    const answer = await ask(`${api}/look`, {}).catch(() => null);
    if (answer) Object.assign(part("no-picture"), { textContent: answer.problem, hidden: !answer.problem });
    if (answer?.picture && !held) show(answer.picture);
  }
  setTimeout(follow, ASK_EVERY_MS);
}

part("hold").onclick = () => hold(!held);
part("send").onclick = () => showingProblems(part("problem"), async () => {
  const view = editor.view;
  const { warnings } = await ask(api, { ...view, size: shown.size });
  await redraw(); // or the unit's word on the last view would be taken for its word on this one
  saved = JSON.stringify(view);
  noteUnsent();
  if (warnings.length) throw new Error(warnings.join(" "));
});
addEventListener("pointerdown", () => (touchedAt = Date.now()));
follow();
