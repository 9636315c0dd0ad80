// The review of one night: a list of passages, the chosen one's clip, and keys that decide.

import { bind, desk, element, get, inTurn, isBusy, keepChecking, post, prompt, say } from "./desk.js";
import { Player } from "./player.js";
import { drawTracks } from "./tracks.js";

const CHECK_EVERY_MS = 700;
const BADGES = { confirmed: "good", added: "good", rejected: "bad" };
const CUES = {
  taper: "Taper to the tail",
  heading: "Facing the current (−1 to 1)",
  bend: "Bend of the body (radians)",
  flex: "Flexing (radians)",
  lag: "Lag behind the current",
  drift: "Drift across the current",
};
const NO_VIDEO = {
  "not asked": "The office does not have this video yet.",
  waiting: "The video has been asked for. It plays here when it comes.",
  gone: "The unit no longer has this video.",
};

const part = (selector) => document.querySelector(selector);
const player = new Player(part("#player"), "review");
const order = part("#order");
const number = (value) => value.toLocaleString("en");

let page = { rows: [] };
let chosen = null; // a row of the page
let looking = null; // the camera and time of video that is watched for missed fish, in its place
let turn = 0; // counts what the reviewer does, so that a slow refresh cannot put back an old list
const ready = new Map(); // scenes fetched ahead, by fish

function act(work) {
  turn++;
  return inTurn(work);
}

const fetchPage = (at = "", go = "stay") => get("fish", { at, go, order: order.value });

function badge(fish) {
  const state = fish.at_seam ? "other camera's" : ({ open: "", doubtful: "not counted" }[fish.state] ?? fish.state);
  return element("span", `badge ${BADGES[state] ?? ""}`, (BADGES[state] === "good" && fish.species) || state);
}

function drawList() {
  const total = (value, words) => element("span", "", element("strong", "", number(value)), ` ${words}`);
  part("#totals").replaceChildren(
    total(page.machine, "by the machine"),
    total(page.reviewed, "after review"),
    total(page.undecided, "undecided"),
  );
  const manyCameras = part("#look select").length > 1;
  const items = page.rows.map((fish) => {
    const sure = fish.confidence?.toFixed(2) ?? "";
    const detail = element("span", "muted", manyCameras ? `${fish.camera.split("/").at(-1)} · ${sure}` : sure);
    const item = element("li", "", element("span", "", fish.clock), fish.direction, detail, badge(fish));
    if (fish === chosen) item.ariaCurrent = true;
    item.addEventListener("click", () => act(() => choose(page.rows.find((row) => row.id === fish.id) ?? chosen)));
    return item;
  });
  part(".fish").replaceChildren(...items);
  const index = page.rows.indexOf(chosen);
  part("#position").textContent = chosen ? `${number(page.first + index + 1)} of ${number(page.total)}` : "No passages";
  part("#pages").hidden = page.total === page.rows.length;
  part("#about").hidden = !chosen || looking !== null;
  if (!chosen) return;
  part("#about h2").textContent = `${chosen.clock}, going ${chosen.direction}`;
  part("#about .badge").replaceWith(badge(chosen));
}

function drawCues(scene) {
  const length = scene.length_mm ? `${Math.round(scene.length_mm)} mm` : scene.length_px && `${Math.round(scene.length_px)} px`;
  const facts = [
    ["Camera", chosen.camera],
    ["Chance that it is a fish", chosen.confidence?.toFixed(2)],
    ["Judged by", chosen.model ? `model ${chosen.model}` : chosen.confidence !== null && "the counter alone"],
    ["Length", length],
    ["Decided by", chosen.who],
  ].filter(([, value]) => value);
  const cues = Object.entries(scene.cues).map(([name, value]) => [CUES[name] ?? name, value.toFixed(2)]);
  const listed = (pairs) => pairs.flatMap(([name, value]) => [element("dt", "", name), element("dd", "", value)]);
  part(".cues").replaceChildren(...listed(facts));
  part(".measured .cues").replaceChildren(...listed(cues));
  part(".measured").hidden = !cues.length;
}

function drawFish(scene) {
  const chosenId = looking ? null : chosen.id;
  // A scene fetched ahead does not know of the decisions made since.
  for (const fish of scene.fish) fish.state = page.rows.find((row) => row.id === fish.id)?.state ?? fish.state;
  const crossing = scene.fish.filter((fish) => fish.ms >= scene.start_ms && fish.ms <= scene.end_ms);
  player.ticks(crossing.map((fish) => [fish.ms, fish.id === chosenId ? "chosen" : fish.state]));
  player.onFrame = drawTracks(player.part(".tracks"), scene, chosenId);
}

const fetchScene = () => (looking ? get("video", looking) : get(`fish/${chosen.id}`));

function showScene(scene) {
  player.load(scene, { loop: !looking });
  if (scene.clips.length) drawFish(scene);
  else player.explain(NO_VIDEO[scene.video]);
  offerToAsk(scene.video === "not asked" || scene.video === "gone");
  if (!looking) drawCues(scene);
}

function offerToAsk(offer) {
  const button = part("[data-do=ask]");
  if (button) button.hidden = !offer;
}

async function choose(fish) {
  [chosen, looking] = [fish, null];
  drawList();
  if (!fish) {
    offerToAsk(false);
    return player.clear("The machine saw no fish in this night. You can still look for missed ones.");
  }
  const [list, item] = [part(".fish"), part(".fish [aria-current]")];
  list.scrollTop = item.offsetTop - (list.clientHeight - item.offsetHeight) / 2;
  history.replaceState(null, "", `?${new URLSearchParams({ at: fish.id, order: order.value })}`);
  try {
    showScene((await ready.get(fish.id)) ?? (await fetchScene()));
  } catch (error) {
    player.clear("This passage did not load."); // never another fish's clip under this one's name
    throw error;
  }
  makeReady();
}

function makeReady() {
  const later = [...page.rows.slice(page.rows.indexOf(chosen) + 1), ...page.beyond];
  const wanted = [...later.slice(0, 2), later.find(isUndecided)].filter(Boolean).map((fish) => fish.id);
  for (const id of ready.keys()) if (!wanted.includes(id)) ready.delete(id);
  for (const id of wanted.filter((id) => !ready.has(id))) {
    const prepare = (scene) => (player.prepare(scene), scene);
    ready.set(id, get(`fish/${id}`).then(prepare, () => null));
  }
}

const isUndecided = (fish) => fish.state === "open" && !fish.at_seam;

async function go(where) {
  const index = page.rows.indexOf(chosen);
  const near = {
    next: page.rows[index + 1],
    previous: page.rows[index - 1],
    undecided: page.rows.slice(index + 1).find(isUndecided),
  }[where];
  if (!near) page = await fetchPage(chosen?.id, where);
  await choose(near ?? page.rows[page.index]);
}

async function decide(action, species = "") {
  if (!chosen || looking) throw new Error("Choose a passage from the list first.");
  const wasUndecided = isUndecided(chosen);
  Object.assign(chosen, await post("decide", { fish: chosen.id, action, species }));
  say(`${chosen.clock} ${action === "reject" ? "rejected" : "confirmed"}${species ? ` as ${chosen.species}` : ""}.`);
  await go(wasUndecided ? "undecided" : "next");
  if (wasUndecided && !isUndecided(chosen)) say("That was the last: every passage of this night is decided.");
}

/** Takes in what has changed, without disturbing the video. */
async function reload(stillWanted = () => true) {
  const at = chosen?.id;
  const [fresh, scene] = await Promise.all([fetchPage(at), (chosen || looking) && fetchScene()]);
  if (!stillWanted()) return false;
  page = fresh;
  const fish = page.rows[page.index];
  if (!looking && fish?.id !== at) await choose(fish);
  else {
    chosen = fish;
    drawList();
    if (scene) updateScene(scene);
  }
  return true;
}

function updateScene(scene) {
  const urls = (of) => of?.clips.map((clip) => clip.url).join();
  if (!scene.clips.length || urls(scene) !== urls(player.scene)) return showScene(scene);
  drawFish(scene);
  if (!looking) drawCues(scene);
}

function add(direction) {
  if (!player.hasVideo) return say("A missed fish is added at the frame that shows it, so this needs video.", true);
  const fish = { camera: player.scene.camera, ms: Math.round(player.frameTime), direction };
  act(async () => {
    say(`Added a fish going ${direction} at ${(await post("add", fish)).clock}.`);
    ready.clear();
    await reload();
  });
}

async function undo() {
  const fish = await post("undo");
  say(`Undid ${{ add: "adding", species: "the species of" }[fish.undid] ?? `${fish.undid}ing`} ${fish.clock}.`);
  ready.clear();
  if (fish.undid === "add") return reload();
  page = await fetchPage(fish.id);
  await choose(page.rows[page.index]);
}

async function ask() {
  if (!player.scene || player.scene.video === "here") return;
  const { camera, start_ms, end_ms } = player.scene;
  await post("ask", { camera, start_ms, end_ms });
  await reload();
}

async function look(where) {
  const scene = await get("video", where);
  looking = where;
  drawList();
  showScene(scene);
  say("Rings are fish that are counted already. Add any that cross without one.");
  if (scene.video === "not asked" && part("[data-do=ask]")) await ask();
}

bind({
  ...player.actions,
  go: (where) => act(() => go(where)),
  confirm: () => act(() => decide("confirm")),
  reject: () => act(() => decide("reject")),
  species: (name) => act(() => decide("species", name)),
  otherSpecies: () => prompt(part("#other-species"), (name) => act(() => decide("species", name))),
  add,
  undo: () => act(undo),
  ask: () => act(ask),
});

async function start(at) {
  page = await fetchPage(at);
  await choose(page.rows[page.index]);
}

order.addEventListener("change", () => {
  order.blur();
  act(() => start(""));
});
part("#look").addEventListener("submit", (event) => {
  event.preventDefault();
  document.activeElement.blur();
  act(() => look(Object.fromEntries(new FormData(event.target))));
  desk.scrollIntoView({ block: "nearest" });
});

const address = new URLSearchParams(location.search);
order.value = address.get("order") === "doubt" ? "doubt" : "time";
act(() => start(address.get("at") ?? ""));

let shown = null;
keepChecking(async () => {
  const [before, now] = [turn, await (await fetch("/changes")).text()];
  // A clip's arrival is no change in the store.
  const awaitsVideo = player.scene && !["here", "gone"].includes(player.scene.video);
  if (isBusy() || (now === shown && !awaitsVideo)) return;
  if (await reload(() => turn === before)) shown = now;
}, CHECK_EVERY_MS);
