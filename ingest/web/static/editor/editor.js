// Draws a camera's view on its picture: the counting line, the flow, a fish's length, and masks.
//
//   const editor = new ViewEditor(element, { picture: url, size: [640, 480], view, onChange });
//
// `view` holds the site file's keys sill, flow, fish_px and mask, in the camera's pixels. Any may
// be missing. `size` is the camera's, so the picture may be a reduced one. Link editor.css too.

const ARROWS = { up: [0, -1], down: [0, 1], left: [-1, 0], right: [1, 0] };
const TOOLS = {
  sill: ["Counting line", "Drag from bank to bank along the sill, where fish are to be counted. Drag an end to adjust it."],
  flow: ["Flow", "Drag across the picture the way the water runs."],
  fish_px: ["One fish", "Find a picture with a typical fish in it, and drag from its nose to its tail."],
  mask: ["Areas to ignore", "Optional. Drag around a timestamp, a lamp or waving weed, or click its corners one by one."],
};
// In screen pixels, so that a finger can work on a picture of any size.
const GRIP_PX = 9;
const CLICK_PX = 6;
const TRACE_STEP_PX = 14;
const LOUPE_PX = 120;
const MOST_CORNERS = 200;

function make(parent, tag, attributes = {}, text = "") {
  const drawn = parent instanceof SVGElement || tag === "svg";
  const element = drawn ? document.createElementNS("http://www.w3.org/2000/svg", tag) : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.textContent = text;
  return parent.appendChild(element);
}

const apart = (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1]);
const ends = ([a, b]) => ({ x1: a[0], y1: a[1], x2: b[0], y2: b[1] });

function corners(numbers) {
  return Array.from({ length: numbers.length / 2 }, (_, i) => [numbers[2 * i], numbers[2 * i + 1]]);
}

function outline(shape) {
  const [left, top, right, bottom] = shape;
  return corners(shape.length > 4 ? shape : [left, top, right, top, right, bottom, left, bottom]);
}

export class ViewEditor {
  #size; #onChange; #parts = {}; #tool = "sill";
  #state = { sill: null, flow: null, fish_px: null, fish: null, masks: [] };
  #undo = []; #drag = null; #open = []; #chosen = null; #suggested = new Set();
  /** The keys that the person has drawn, which a first guess must not replace. */
  drawn = new Set();

  constructor(element, { picture, size, view = {}, onChange = () => {} }) {
    this.#size = size;
    this.#build(element);
    this.setPicture(picture);
    this.#onChange = () => {};
    this.setView(view);
    this.#nextStep();
    this.#onChange = onChange;
    this.#draw();
    new ResizeObserver(() => this.#draw()).observe(this.#parts.canvas);
  }

  get view() {
    const { sill, flow, fish_px, masks } = this.#state;
    return { sill: sill && sill.flat(), flow, fish_px, mask: masks.map((mask) => mask.given ?? mask.points.flat()) };
  }

  /** The names of the steps that are still to be done. */
  get missing() {
    return ["sill", "flow", "fish_px"].filter((key) => !this.#state[key]).map((key) => TOOLS[key][0]);
  }

  setPicture(url) {
    // Loaded first, so that the old picture stays until the new one can be shown.
    const next = (this.#parts.next = new Image());
    next.onload = () => {
      if (next === this.#parts.next) for (const image of this.#parts.images) image.setAttribute("href", url);
    };
    next.src = url;
  }

  /** As `setView`, with each step marked as still to be checked. */
  suggest(view) {
    for (const key of Object.keys(view)) this.#suggested.add(key);
    this.setView(view);
  }

  /** Sets the keys that are given. */
  setView({ sill, flow, fish_px, mask }) {
    const state = this.#state;
    if (sill) state.sill = corners(sill);
    if (flow) state.flow = flow;
    if (fish_px) Object.assign(state, { fish_px, fish: null });
    if (mask) state.masks = mask.map((given) => ({ given, points: outline(given) }));
    this.#changed();
  }

  #build(element) {
    const parts = this.#parts, [width, height] = this.#size;
    element.classList.add("view-editor");
    const steps = make(element, "div", { class: "steps", role: "group", "aria-label": "What to draw" });
    parts.steps = Object.entries(TOOLS).map(([tool, [label]]) => {
      const button = make(steps, "button", { type: "button", "data-tool": tool }, label);
      button.onclick = () => this.#use(tool);
      return button;
    });
    parts.hint = make(element, "p", { class: "hint", role: "status" });
    const frame = make(element, "div", { class: "frame" });
    frame.style.maxWidth = `max(20rem, ${(68 * width) / height}vh)`;
    parts.canvas = make(frame, "svg", { class: "canvas", viewBox: `0 0 ${width} ${height}`, "aria-label": "The camera's picture" });
    parts.loupe = make(frame, "svg", { class: "loupe", "aria-hidden": "true" });
    parts.images = [parts.canvas, parts.loupe].map((svg) => make(svg, "image", { width, height, preserveAspectRatio: "none" }));
    parts.marks = make(parts.canvas, "g");
    parts.sight = make(parts.loupe, "circle", { class: "sight" });

    const row = make(element, "div", { class: "extras" });
    const button = (tool, label, act) => Object.assign(make(row, "button", { type: "button", "data-for": tool }, label), { onclick: act });
    for (const [flow, sign] of [["left", "←"], ["up", "↑"], ["down", "↓"], ["right", "→"]]) {
      button("flow", sign, () => this.#edit("flow", () => (this.#state.flow = flow))).setAttribute("aria-label", `The water runs ${flow}`);
    }
    parts.accept = button("", "The guess is right", () => this.#edit(this.#tool, () => {}));
    parts.finish = button("mask", "Finish this area", () => this.#closeMask());
    parts.remove = button("mask", "Remove the chosen area", () => this.#removeMask());
    parts.back = button("", "Undo", () => this.#goBack());
    parts.extras = [...row.children];

    parts.canvas.onpointerdown = (event) => this.#press(event);
    parts.canvas.onpointermove = (event) => this.#move(event);
    parts.canvas.onpointerup = () => this.#release();
    parts.canvas.onpointercancel = () => this.#release(true);
    element.onkeydown = (event) => this.#key(event);
  }

  #use(tool) {
    this.#closeMask();
    this.#tool = tool;
    this.#chosen = null;
    this.#draw();
  }

  #nextStep() {
    this.#tool = ["sill", "flow", "fish_px"].find((key) => !this.#state[key] || this.#isGuess(key)) ?? this.#tool;
  }

  #isGuess(key) {
    return this.#suggested.has(key) && !this.drawn.has(key);
  }

  /** Camera pixels to one of the screen's. */
  get #scale() {
    return this.#size[0] / (this.#parts.canvas.getBoundingClientRect().width || this.#size[0]);
  }

  #inside(point) {
    return point.map((at, axis) => Math.round(Math.min(Math.max(at, 0), this.#size[axis])));
  }

  #place(event) {
    const box = this.#parts.canvas.getBoundingClientRect();
    return this.#inside([(event.clientX - box.left) * this.#scale, (event.clientY - box.top) * this.#scale]);
  }

  /** The points that can be dragged in this step. */
  get #grips() {
    const { sill, fish, masks } = this.#state;
    return { sill, fish_px: fish, mask: masks[this.#chosen]?.points }[this.#tool] ?? [];
  }

  #press(event) {
    if (event.button || this.#drag) return;
    event.preventDefault();
    const at = this.#place(event), reach = (event.pointerType === "touch" ? 2.5 : 1.5) * GRIP_PX * this.#scale;
    const [grip] = this.#grips.filter((point) => apart(point, at) <= reach).sort((a, b) => apart(a, at) - apart(b, at));
    this.#drag = { grip, path: [at], at, moved: false, onMask: event.target.dataset.mask };
    this.#parts.canvas.setPointerCapture(event.pointerId);
  }

  #move(event) {
    const drag = this.#drag;
    if (!drag) return;
    drag.at = this.#place(event);
    if (!drag.moved && apart(drag.at, drag.path[0]) < CLICK_PX * this.#scale) return;
    if (!drag.moved && drag.grip) this.#remember();
    drag.moved = true;
    if (drag.grip) this.#moveGrip(drag.grip, drag.at);
    else if (apart(drag.at, drag.path.at(-1)) >= TRACE_STEP_PX * this.#scale) drag.path.push(drag.at);
    this.#draw();
  }

  #moveGrip(grip, to) {
    const state = this.#state;
    grip.splice(0, 2, ...to);
    if (this.#tool === "fish_px") state.fish_px = Math.round(apart(...state.fish));
    if (this.#tool === "mask") delete state.masks[this.#chosen].given;
    this.drawn.add(this.#tool);
  }

  #release(cancelled = false) {
    const drag = this.#drag, state = this.#state, tool = this.#tool;
    this.#drag = null;
    if (!drag) return;
    const line = [drag.path[0], drag.at];
    if (cancelled || drag.grip) this.#changed();
    else if (tool === "mask") this.#extendMask(drag);
    else if (!drag.moved || !apart(...line)) this.#draw();
    else {
      this.#edit(tool, () => {
        const [across, down] = [0, 1].map((axis) => line[1][axis] - line[0][axis]);
        if (tool === "sill") state.sill = line;
        else if (tool === "fish_px") Object.assign(state, { fish: line, fish_px: Math.round(apart(...line)) });
        else if (Math.abs(across) > Math.abs(down)) state.flow = across > 0 ? "right" : "left";
        else state.flow = down > 0 ? "down" : "up";
      });
    }
  }

  #extendMask({ moved, path, at, onMask }) {
    const open = this.#open;
    if (moved) {
      // A straight drag encloses nothing, so it stands for a rectangle's diagonal.
      const straight = path.every((point) => apart(path[0], point) + apart(point, at) < 1.05 * apart(path[0], at));
      open.push(...(straight && !open.length ? outline([...path[0], ...at]) : [...path, at]));
      return this.#closeMask();
    }
    const near = (point) => apart(point, at) <= 1.5 * GRIP_PX * this.#scale;
    if (open.length > 2 && (near(open[0]) || near(open.at(-1)))) return this.#closeMask();
    this.#chosen = !open.length && onMask ? Number(onMask) : null;
    if (this.#chosen === null) open.push(at);
    this.#draw();
  }

  #closeMask() {
    const step = Math.ceil(this.#open.length / MOST_CORNERS);
    const points = this.#open.splice(0).filter((_, i) => i % step === 0);
    if (points.length < 3) return this.#draw();
    this.#edit("mask", () => (this.#chosen = this.#state.masks.push({ points }) - 1));
  }

  #removeMask() {
    if (this.#chosen === null) return;
    this.#edit("mask", () => {
      this.#state.masks.splice(this.#chosen, 1);
      this.#chosen = null;
    });
  }

  #key(event) {
    const index = event.target.dataset.grip, step = ARROWS[event.key.replace("Arrow", "").toLowerCase()];
    if (index && step) {
      const grip = this.#grips[index], by = event.shiftKey ? 10 : 1;
      this.#edit(this.#tool, () => this.#moveGrip(grip, this.#inside(grip.map((at, axis) => at + by * step[axis]))), false);
      this.#parts.marks.querySelector(`[data-grip="${index}"]`).focus();
    } else if (event.key === "Delete") this.#removeMask();
    else if (event.key === "Escape" && this.#open.length) this.#goBack();
    else return;
    event.preventDefault();
  }

  #remember() {
    this.#undo.push(structuredClone(this.#state));
  }

  #goBack() {
    if (this.#open.length) this.#open.pop();
    else this.#state = this.#undo.pop() ?? this.#state;
    this.#chosen = null;
    this.#changed();
  }

  #edit(key, change, goOn = true) {
    this.#remember();
    change();
    this.drawn.add(key);
    if (goOn && key !== "mask") this.#nextStep();
    this.#changed();
  }

  #changed() {
    this.#draw();
    this.#onChange(this.view);
  }

  #draw() {
    const parts = this.#parts, state = this.#state, tool = this.#tool;
    for (const button of parts.steps) {
      const step = button.dataset.tool;
      button.setAttribute("aria-pressed", step === tool);
      button.classList.toggle("done", Boolean(step === "mask" ? state.masks.length : state[step]));
      button.classList.toggle("guess", this.#isGuess(step));
    }
    if (parts.hint.textContent !== TOOLS[tool][1]) parts.hint.textContent = TOOLS[tool][1];
    for (const button of parts.extras) button.hidden = ![tool, ""].includes(button.dataset.for);
    parts.accept.hidden = !this.#isGuess(tool);
    parts.finish.hidden ||= this.#open.length < 3;
    parts.remove.hidden ||= this.#chosen === null;
    parts.back.disabled = !this.#undo.length && !this.#open.length;
    this.#drawMarks();
    this.#drawLoupe();
  }

  #drawMarks() {
    const { marks } = this.#parts, state = this.#state, drag = this.#drag, scale = this.#scale;
    const [width, height] = this.#size;
    marks.replaceChildren();
    const line = (kind, points) => ["edge", kind].forEach((name) => make(marks, "line", { class: name, ...ends(points) }));
    const label = (text, x, y) => make(marks, "text", { x, y, "font-size": 13 * scale, "stroke-width": 3 * scale }, text);

    state.masks.forEach(({ points }, i) => {
      make(marks, "polygon", { class: i === this.#chosen ? "mask chosen" : "mask", points, "data-mask": i });
    });
    if (state.sill) line("sill", state.sill);
    if (state.flow) {
      const [x, y] = state.sill ? [0, 1].map((axis) => (state.sill[0][axis] + state.sill[1][axis]) / 2) : [width / 2, height / 2];
      const [across, down] = ARROWS[state.flow].map((way) => way * scale);
      const at = (along, aside) => [x + along * across - aside * down, y + along * down + aside * across];
      make(marks, "polygon", { class: "flow", points: [at(-36, 3), at(18, 3), at(18, 11), at(38, 0), at(18, -11), at(18, -3), at(-36, -3)] });
    }
    if (state.fish_px) {
      const [x, y] = [16 * scale, height - 16 * scale];
      // A typed length may be more than the picture holds. The bar then stops at its edge.
      const fish = state.fish ?? [[x, y], [Math.min(x + state.fish_px, width), y]];
      line("fish", fish);
      if (!state.fish && x + state.fish_px > width) label(`one fish, ${state.fish_px} px: too long to show`, x, y - 10 * scale);
      else label("one fish", Math.min(Math.max(fish[0][0], fish[1][0]) + 14 * scale, width - 56 * scale), fish[1][1] + 4 * scale);
    }
    const stroke = drag?.moved && !drag.grip ? [...drag.path, drag.at] : [];
    if (this.#tool === "mask") make(marks, "polyline", { class: "mask open", points: [...this.#open, ...stroke] });
    else if (stroke.length) line(`${this.#tool.replace("_px", "")} open`, [stroke[0], stroke.at(-1)]);

    const radius = (this.#tool === "sill" ? 1 : 0.6) * GRIP_PX * scale;
    for (const [cx, cy] of this.#open) make(marks, "circle", { class: "grip", cx, cy, r: radius });
    this.#grips.forEach(([cx, cy], i) => {
      const about = `Point ${i + 1}: the arrow keys move it`;
      make(marks, "circle", { class: "grip", cx, cy, r: radius, tabindex: 0, role: "button", "aria-label": about, "data-grip": i });
    });
  }

  /** Enlarges what is under the finger, in the corner away from it. */
  #drawLoupe() {
    const { loupe, sight } = this.#parts, drag = this.#drag;
    const shown = Boolean(drag?.moved) && ["sill", "fish_px"].includes(this.#tool);
    loupe.classList.toggle("shown", shown);
    if (!shown) return;
    const [x, y] = drag.at, side = (LOUPE_PX * this.#scale) / 3;
    loupe.setAttribute("viewBox", `${x - side / 2} ${y - side / 2} ${side} ${side}`);
    loupe.classList.toggle("left", x > this.#size[0] / 2);
    for (const [name, value] of Object.entries({ cx: x, cy: y, r: side / 30 })) sight.setAttribute(name, value);
  }
}
