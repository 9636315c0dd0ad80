// The page on which a view is drawn: finding a frame, first guesses, a trial minute, and counting.

import { ViewEditor } from "../editor/editor.js";
import { ask, showingProblems } from "./requests.js";

const ASK_EVERY_MS = 400;
const SCRUB_WAIT_MS = 80;
const LEAD_IN_S = 1.5; // shown before a crossing, so that the fish can be seen coming
const WORDS = { sill: "the counting line", flow: "the flow", fish_px: "a fish's length" };

const part = (id) => document.getElementById(id);
const { api, size, view } = part("drawing").dataset;
const [file, moment] = [part("file"), part("moment")];
const minutes = (seconds) => `${Math.floor(seconds / 60)}:${(seconds % 60).toFixed(1).padStart(4, "0")}`;
const listed = (words) => new Intl.ListFormat("en-GB").format(words);
const picture = () => `${api}/picture.jpg?file=${file.value}&t=${moment.value}`;

const editor = new ViewEditor(part("editor"), {
  picture: picture(),
  size: JSON.parse(size),
  view: JSON.parse(view),
  onChange: showMissing,
});
const drawn = () => ({ ...editor.view, view: part("viewpoint").value, file: Number(file.value), t: Number(moment.value) });

function showMissing() {
  const missing = editor.missing.map((step) => step.toLowerCase());
  part("count").disabled = missing.length > 0;
  part("try").disabled = missing.length > 0 || !part("trying").hidden;
  part("missing").textContent = missing.length ? `Still to draw: ${listed(missing)}.` : "";
}

let scrubbing;
function showMoment(t = Number(moment.value)) {
  moment.max = file.selectedOptions[0].dataset.seconds;
  moment.value = t;
  part("shown-at").value = minutes(Number(moment.value));
  clearTimeout(scrubbing);
  scrubbing = setTimeout(() => editor.setPicture(picture()), SCRUB_WAIT_MS);
}

async function runTrial(kind, body, showShare = () => {}) {
  let result = await ask(`${api}/trials/${kind}`, body);
  while ("share" in result) {
    showShare(result.share);
    await new Promise((resolve) => setTimeout(resolve, ASK_EVERY_MS));
    result = await ask(`${api}/trials/${kind}`);
  }
  if (result.problem) throw new Error(`${result.problem[0].toUpperCase()}${result.problem.slice(1)}.`);
  return result;
}

let guesses = 0;
async function guess() {
  const said = part("guessed"), before = drawn(), turn = ++guesses;
  const own = (key) => (editor.drawn.has(key) ? before[key] : null);
  said.textContent = "Looking at a minute of the video for first guesses. You can draw meanwhile.";
  part("guess").hidden = true;
  try {
    const found = await runTrial("guess", { ...before, sill: own("sill"), flow: own("flow") });
    if (turn !== guesses) return;
    const keys = Object.keys(found.view).filter((key) => !editor.drawn.has(key));
    editor.suggest(Object.fromEntries(keys.map((key) => [key, found.view[key]])));
    const untouched = drawn().t === before.t && drawn().file === before.file && !editor.drawn.has("fish_px");
    if (found.fish_t !== null && untouched) showMoment(found.fish_t);
    said.textContent = keys.length
      ? `Guessed from the video: ${listed(keys.map((key) => WORDS[key]))}. Check ${keys.length > 1 ? "each" : "it"}, and draw over whatever is wrong.`
      : "This minute shows nothing more to guess from.";
  } catch (error) {
    if (turn !== guesses) return;
    said.textContent = `No guess could be made. ${error.message}`;
  }
  part("guess").hidden = false;
}

function crossingEntry({ t, direction, confidence, why_not }, video) {
  const item = document.createElement("li"), button = document.createElement("button");
  const verdict = why_not ? `not counted: ${why_not}` : `fish ${direction}, ${Math.round(100 * confidence)}% sure`;
  Object.assign(button, { textContent: `${minutes(t)} ${verdict}`, className: why_not ? "passed-over" : "counted" });
  button.onclick = () => {
    video.currentTime = Math.max(t - LEAD_IN_S, 0);
    video.play().catch(() => {});
  };
  item.append(button);
  return item;
}

function advice({ crossings, blind_s, doubts }, fish) {
  const blind = Object.entries(blind_s).map(([why, seconds]) => `The camera could not see for ${seconds} s: ${why}.`);
  if (doubts.length) return [...blind, ...doubts];
  if (!crossings.length) return [...blind, "Nothing crossed the line. Try a minute in which you know that fish pass."];
  if (!fish.length) return [...blind, "If any of these is a fish, draw its length again, and check the flow."];
  return blind;
}

async function tryMinute() {
  const bar = part("trying"), video = part("trial").querySelector("video");
  Object.assign(bar, { hidden: false, value: 0 });
  showMissing();
  try {
    const result = await runTrial("try", drawn(), (share) => (bar.value = share));
    const fish = result.crossings.filter((crossing) => !crossing.why_not);
    const down = fish.filter((crossing) => crossing.direction === "down").length;
    part("trial-title").textContent = `${down} fish down and ${fish.length - down} up in ${result.seconds} seconds`;
    part("crossings").replaceChildren(...result.crossings.map((crossing) => crossingEntry(crossing, video)));
    const said = advice(result, fish).join(" ");
    Object.assign(part("trial-advice"), { textContent: said, hidden: !said });
    video.src = `${api}/minute.mp4?made=${Date.now()}`;
    part("trial").showModal();
    video.play().catch(() => {});
  } finally {
    bar.hidden = true;
    showMissing();
  }
}

moment.oninput = () => showMoment();
file.onchange = () => showMoment(0);
part("earlier").onclick = () => showMoment(Number(moment.value) - Number(moment.step));
part("later").onclick = () => showMoment(Number(moment.value) + Number(moment.step));
part("guess").onclick = guess;
part("viewpoint").onchange = () => !JSON.parse(view).sill && guess();
part("try").onclick = () => showingProblems(part("problem"), tryMinute);
part("trial").onclose = () => part("trial").querySelector("video").pause();
part("count").onclick = () => showingProblems(part("problem"), async () => location.assign((await ask(`${api}/view`, drawn())).url));

showMoment();
showMissing();
if (editor.missing.length) guess();
