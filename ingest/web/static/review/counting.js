// Counting spans blind, for a recount or the audit: a key for each fish, and Enter for the span.

import { bind, desk, element, inTurn, isBusy, keepChecking, post, prompt, say } from "./desk.js";
import { Player } from "./player.js";

const CHECK_EVERY_MS = 1500;

const part = (selector) => document.querySelector(selector);
const player = new Player(part("#player"), "counting");

let current = null;
let marks = []; // [milliseconds from the span's start, direction], in the order they were made
let warned = false; // of saving a span that was not watched to its end
let underWay = false; // a reviewer who has only just opened the page is not watching yet

const startMs = () => current.span.start_us / 1000;
const lengthMs = () => (current.span.end_us - current.span.start_us) / 1000;

// Half an hour's counting must survive a reload, and must not show to the next person.
const draftKey = (span) => `smoltwatch ${JSON.stringify([desk.dataset.api, desk.dataset.who, span])}`;

function keepDraft() {
  if (player.hasVideo) localStorage.setItem(draftKey(current.span), JSON.stringify({ marks, at: player.time }));
}

function drawMarks() {
  for (const way of ["down", "up"]) part(`#${way}`).textContent = marks.filter((mark) => mark[1] === way).length;
  player.ticks(marks.map(([ms, way]) => [startMs() + ms, way]));
  const items = marks.toSorted((a, b) => a[0] - b[0]).map((mark) => {
    const clock = player.clock(startMs() + mark[0]);
    const button = element("button", "", `${clock} ${mark[1]} ×`);
    Object.assign(button, { type: "button", ariaLabel: `Remove the fish at ${clock}`, onclick: () => remove(mark) });
    return element("li", "", button);
  });
  part(".marks").replaceChildren(...items);
}

async function next() {
  const { spans, done, total } = await post("next");
  part("#progress").textContent = `${done.toLocaleString("en")} of ${total.toLocaleString("en")} spans done`;
  Object.assign(part("progress"), { max: total || 1, value: done });
  [current, warned] = [spans[0], false];
  const finished = !current && done === total;
  part("#finished").hidden = !finished;
  desk.hidden = finished;
  if (!current) return player.clear("Looking for spans that have video.");
  const draft = JSON.parse(localStorage.getItem(draftKey(current.span)));
  marks = draft?.marks ?? [];
  part("#title").textContent = `${current.title} · ${current.span.camera}`;
  player.load(current.scene, { at: draft?.at, play: !draft && underWay });
  if (!player.hasVideo) player.explain("The video of this span has been asked for. It plays here when it comes.");
  drawMarks();
  for (const later of spans.slice(1)) player.prepare(later.scene);
}

function mark(direction) {
  if (!player.hasVideo || isBusy()) return;
  const ms = Math.round(player.time - startMs());
  if (ms < 0) return say("The span has not started: this fish is not part of it.", true);
  marks.push([Math.min(ms, Math.floor(lengthMs())), direction]);
  changed(`One ${direction} at ${player.clock(player.time)}.`);
}

function remove(mark) {
  marks.splice(marks.indexOf(mark), 1);
  changed(`Removed the fish at ${player.clock(startMs() + mark[0])}.`);
}

function changed(words) {
  say(words);
  keepDraft();
  drawMarks();
}

async function send(count, words) {
  await post("counts", { ...current.span, ...count });
  localStorage.removeItem(draftKey(current.span));
  underWay = true;
  current = null;
  player.clear("");
  say(words);
  await next();
}

function save() {
  if (!player.hasVideo || isBusy()) return;
  if (!player.reachedEnd && !warned) {
    warned = true;
    return say("You have not watched to the end. Save again to keep this count all the same.", true);
  }
  const words = `Saved ${part("#down").textContent} down and ${part("#up").textContent} up for ${current.title}.`;
  inTurn(() => send({ marks }, words));
}

async function reopenLast() {
  const last = await post("undo");
  localStorage.setItem(draftKey(last.span), JSON.stringify({ marks: last.marks, at: 0 }));
  await next();
  say("Your last span is open again, with its marks.");
}

bind({
  ...player.actions,
  mark,
  save,
  undo: () => isBusy() || (current && marks.length ? remove(marks.at(-1)) : inTurn(reopenLast)),
  skip() {
    if (!current) return;
    player.play(false);
    prompt(part("#why-skipped"), (skipped) => inTurn(() => send({ skipped }, `Skipped ${current.title}.`)));
  },
});

player.onFrame = () => {
  const ended = player.reachedEnd && !player.playing;
  part("[data-do=save]").classList.toggle("primary", ended);
  part("[data-do=mark]").classList.toggle("primary", !ended);
  player.cue(ended ? "End of the span" : player.time < startMs() ? "Not yet" : "");
};
addEventListener("pagehide", () => current && (marks.length || player.time > startMs()) && keepDraft());

inTurn(async () => {
  desk.hidden = false;
  await next();
  if (player.hasVideo) say("Play the span to start.");
});
keepChecking(async () => {
  const waiting = !desk.hidden && !current?.scene.clips.length;
  if (waiting && !isBusy() && document.activeElement.tagName !== "INPUT") await inTurn(next);
}, CHECK_EVERY_MS);
