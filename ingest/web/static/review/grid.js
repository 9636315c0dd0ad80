// The grid: small loops of what crossed. A person marks the wrong ones and accepts the rest.

import { bind, desk, element, inTurn, isBusy, keepChecking, post, say } from "./desk.js";

const CHECK_EVERY_MS = 2000;
const SEEN_SHARE = 0.8; // of a tile, so that the thing in its middle shows whole

const part = (selector) => document.querySelector(selector);
const [question, brush, rest] = ["#question", "#brush", "#rest"].map(part);

let tiles = []; // as they are laid out. Each gains `mark`: "", "wrong", "unsure" or "species"
let current = null;
let answered = 0;
let seenToEnd = false; // whether the page's last tile has been on the screen
const passedOver = new Set();
const accepted = []; // the pages that can be undone, each with its decisions

const end = new IntersectionObserver((seen) => (seenToEnd ||= seen.some((last) => last.intersectionRatio >= SEEN_SHARE)), { threshold: SEEN_SHARE, rootMargin: "0px 0px -48px" });

const isFish = (tile) => tile.mark === "species" || tile.counted !== (tile.mark === "wrong");

function label(tile) {
  if (tile.mark === "unsure") return "cannot tell";
  if (tile.mark === "species") return tile.species;
  return tile.mark ? (isFish(tile) ? "a fish" : "not a fish") : "";
}

function draw(tile) {
  const verdict = tile.mark === "unsure" ? "unsure" : isFish(tile) ? "is-fish" : "is-not";
  tile.node.className = `tile ${tile.mark ? verdict : ""}`;
  tile.node.ariaChecked = Boolean(tile.mark);
  tile.node.querySelector(".verdict").textContent = label(tile);
}

function mark(tile, how, species = "") {
  if (!tile || tile.failed) return;
  const again = tile.mark === how && tile.species === species;
  Object.assign(tile, again ? { mark: "", species: "" } : { mark: how, species });
  draw(tile);
}

function choose(tile) {
  if (!tile) return;
  if (current) current.node.tabIndex = -1;
  current = tile;
  tile.node.tabIndex = 0;
  tile.node.focus({ preventScroll: true });
}

function build(tile) {
  const picture = Object.assign(element("img"), { src: `${desk.dataset.api}/${tile.id}.webp`, alt: "" });
  // What nobody could see must not be accepted along with the rest.
  picture.onerror = () => draw(Object.assign(tile, { failed: true, mark: "unsure" }));
  const way = element("span", "way", tile.direction === "up" ? "up" : "");
  tile.node = element("div", "", picture, way, element("span", "verdict"));
  Object.assign(tile.node, { role: "checkbox", tabIndex: -1, title: `${tile.night} ${tile.clock}, going ${tile.direction}` });
  tile.node.dataset.fish = tile.id;
  tile.node.addEventListener("click", () => {
    choose(tile);
    mark(tile, brush.value ? "species" : "wrong", brush.value);
  });
  Object.assign(tile, { picture, mark: tile.mark ?? "", species: tile.species ?? "" });
  draw(tile);
  return tile.node;
}

function show(page, coming = 0) {
  const groups = [page.filter((tile) => tile.counted), page.filter((tile) => !tile.counted)];
  [tiles, current] = [groups.flat(), null];
  ["#counted", "#turned-down"].forEach((name, at) => {
    part(name).hidden = !groups[at].length;
    part(`${name} .tiles`).replaceChildren(...groups[at].map(build));
  });
  part("#counted small").textContent =
    question.value === "fish" ? "Click any that is not." : `Name any that is not ${rest.value}.`;
  part("#nothing").hidden = tiles.length > 0;
  part("#nothing").textContent = coming
    ? `The unit has been asked for ${coming} more clips. They show here when they come.`
    : "There is nothing more to answer that the office has video of.";
  part("[data-do=accept]").disabled = !tiles.length;
  part("#totals").replaceChildren(element("strong", "", answered.toLocaleString("en")), " answers given");
  choose(tiles[0]);
  seenToEnd = false;
  end.disconnect();
  if (tiles.length) end.observe(tiles.at(-1).node);
}

async function load() {
  const { camera, night } = desk.dataset;
  const page = await post("next", { camera, night: night || null, question: question.value, passed_over: [...passedOver] });
  show(page.tiles, page.coming);
}

function answerOf(tile) {
  const species = tile.species || (question.value === "species" && isFish(tile) ? rest.value : "");
  return { fish: tile.id, action: species ? "species" : isFish(tile) ? "confirm" : "reject", species };
}

function accept() {
  // A key pressed twice must not accept a page that nobody has looked at.
  if (isBusy() || !tiles.length) return;
  if (tiles.some((tile) => !tile.picture.complete)) return say("Wait until every picture shows.", true);
  if (!seenToEnd) {
    tiles.at(-1).node.scrollIntoView({ block: "nearest" });
    return say("There were more below. Accept again once you have looked at them.");
  }
  inTurn(async () => {
    const sure = tiles.filter((tile) => tile.mark !== "unsure");
    const { decisions } = await post("answers", { answers: sure.map(answerOf) });
    for (const tile of tiles) if (tile.mark === "unsure") passedOver.add(tile.id);
    accepted.push({ tiles, decisions });
    answered += sure.length;
    say(`Saved ${sure.length} answers, of which you changed ${sure.filter((tile) => tile.mark).length}.`);
    show([]);
    part("#nothing").hidden = true;
    await load();
    scrollTo(0, 0);
  });
}

async function undo() {
  const page = accepted.at(-1);
  if (!page) throw new Error("There is no page to undo.");
  await post("undo", { decisions: page.decisions });
  accepted.pop();
  answered -= page.decisions.length;
  for (const tile of page.tiles) passedOver.delete(tile.id);
  show(page.tiles);
  say("That page is undone. Your marks are still on it.");
}

function move(way) {
  if (!current) return;
  const step = way === "Left" || way === "Up" ? -1 : 1;
  const from = current.node.getBoundingClientRect();
  const ahead = step > 0 ? tiles.slice(tiles.indexOf(current) + 1) : tiles.slice(0, tiles.indexOf(current)).reverse();
  const otherRows = ahead.filter((tile) => tile.node.getBoundingClientRect().top !== from.top);
  const inColumn = otherRows.find((tile) => tile.node.getBoundingClientRect().left === from.left);
  choose(way === "Left" || way === "Right" ? ahead[0] : (inColumn ?? otherRows[0]));
  current.node.scrollIntoView({ block: "nearest" });
}

bind({
  accept,
  move,
  undo: () => inTurn(undo),
  wrong: () => mark(current, "wrong"),
  unsure: () => mark(current, "unsure"),
  species: (name) => mark(current, "species", name),
  play: () => current && open(`${desk.dataset.player}/${current.night}?at=${current.id}`),
});

/** Marks are saved only with their page, so leaving it would lose them without a word. */
function hasUnsavedMarks() {
  if (!tiles.some((tile) => tile.mark && tile.mark !== "unsure")) return false;
  say("Your marks on this page are not saved yet. Accept the page first, or take them off.", true);
  choose(current); // so that Enter accepts it
  return true;
}

part("#learn").addEventListener("submit", (event) => hasUnsavedMarks() && event.preventDefault());
question.addEventListener("change", () => {
  if (hasUnsavedMarks()) return (question.selectedIndex = 1 - question.selectedIndex);
  const naming = question.value === "species";
  rest.parentElement.hidden = !naming;
  brush.selectedIndex = naming ? Math.min(2, brush.length - 1) : 0;
  inTurn(load);
});
rest.addEventListener("change", () => show(tiles));
brush.addEventListener("change", () => choose(current));

inTurn(load);
keepChecking(async () => tiles.length || isBusy() || inTurn(load), CHECK_EVERY_MS);
