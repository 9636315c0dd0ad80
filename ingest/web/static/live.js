// Keeps every element with an id and data-live up to date, without a reload.

const ASK_EVERY_MS = 700;
const REDRAW_ANYWAY_MS = 30_000; // "heard 3 min ago" ages without any change in the store

let shown = null;
let drawnAt = Date.now();

async function text(url) {
  const response = await fetch(url, { cache: "no-store" });
  if (!response.ok || response.redirected) throw new Error(response.statusText);
  return response.text();
}

// What the server last sent for each part. The page's own copy differs once a <details> is opened.
const sent = new Map([...document.querySelectorAll("[data-live]")].map((e) => [e.id, e.innerHTML]));

function replace(part, fresh) {
  const all = (selector) => [...part.querySelectorAll(selector)];
  const focusable = "a[href], button, summary";
  const focused = all(focusable).indexOf(document.activeElement);
  const open = all("details").map((details) => details.open);
  const scrolled = all(".scroll").map((box) => box.scrollLeft);
  part.replaceChildren(...fresh.childNodes);
  all("details").forEach((details, i) => (details.open = open[i] ?? details.open));
  all(".scroll").forEach((box, i) => (box.scrollLeft = scrolled[i] ?? 0));
  all(focusable)[focused]?.focus({ preventScroll: true });
}

export async function redraw() {
  const page = new DOMParser().parseFromString(await text(location.href), "text/html");
  for (const part of document.querySelectorAll("[data-live]")) {
    const fresh = page.getElementById(part.id);
    const typing = part.querySelector("input:focus, select:focus, textarea:focus");
    if (!fresh || typing || fresh.innerHTML === sent.get(part.id)) continue;
    sent.set(part.id, fresh.innerHTML);
    replace(part, fresh);
  }
}

async function follow() {
  try {
    const now = document.hidden ? shown : await text("/changes");
    if (now !== shown || (!document.hidden && Date.now() - drawnAt > REDRAW_ANYWAY_MS)) {
      await redraw();
      [shown, drawnAt] = [now, Date.now()];
    }
    document.getElementById("offline").hidden = true;
  } catch {
    document.getElementById("offline").hidden = false;
  }
  setTimeout(follow, ASK_EVERY_MS);
}

if (sent.size) follow();
