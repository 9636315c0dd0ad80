// Browses the folders of the office's machine, and uploads video one file at a time.

import { ask, refusal, showingProblems } from "./requests.js";

const chooser = document.querySelector(".chooser");
const { site, season, largest } = chooser.dataset;

function browseFolders(form) {
  const field = form.elements.folder, note = form.querySelector(".note");
  let asked = 0;

  function entry(label, path, kind) {
    const item = document.createElement("li");
    const button = Object.assign(document.createElement("button"), { type: "button", textContent: label, className: kind });
    button.onclick = () => open(path);
    item.append(button);
    return item;
  }

  function open(path, { quietly = false } = {}) {
    const turn = ++asked, typed = field.value;
    return showingProblems(quietly ? {} : note, async () => {
      const found = await ask(`/video/folders?path=${encodeURIComponent(path)}`);
      if (turn !== asked) return;
      if (!quietly && field.value === typed) field.value = found.path;
      form.querySelector(".folders").replaceChildren(
        ...(found.parent ? [entry("Up one folder", found.parent, "up")] : []),
        ...found.folders.map((name) => entry(name, `${found.path.replace(/[\\/]$/, "")}/${name}`, "")),
        ...found.first_videos.map((name) => Object.assign(document.createElement("li"), { textContent: name, className: "video" })),
      );
      form.querySelector(".found").textContent = found.videos ? `${found.videos} video${found.videos > 1 ? "s" : ""} here` : "";
    });
  }

  const places = [...form.querySelectorAll("[data-path]")];
  for (const place of places) place.onclick = () => open(place.dataset.path);
  field.oninput = () => open(field.value, { quietly: true });
  form.onsubmit = (event) => {
    event.preventDefault();
    showingProblems(note, async () => {
      const { url } = await ask("/video/batches", { folder: field.value, site, season });
      location.assign(`${url}/times`);
    });
  };
  open(places[0].dataset.path);
}

function takeUploads(form) {
  const drop = form.querySelector(".drop"), sending = form.querySelector(".sending");
  const suffixes = form.querySelector("[accept]").accept.split(",");
  const isVideo = ({ name }) => name[0] !== "." && suffixes.some((suffix) => name.toLowerCase().endsWith(suffix));
  const stay = (event) => event.preventDefault();

  function send(url, file, showSent) {
    return new Promise((resolve, reject) => {
      const request = new XMLHttpRequest(); // fetch does not tell how much has been sent
      request.open("PUT", `${url}/upload?name=${encodeURIComponent(file.webkitRelativePath || file.name)}`);
      request.upload.onprogress = (event) => showSent(event.loaded);
      request.onload = request.onerror = () => (request.status === 200 ? resolve() : reject(refusal(request.responseText)));
      request.onabort = () => reject(refusal("the upload was cancelled, and nothing was kept"));
      sending.querySelector("button").onclick = () => request.abort();
      request.send(file);
    });
  }

  async function upload(chosen) {
    const files = chosen.filter(isVideo), total = files.reduce((sum, file) => sum + file.size, 0);
    if (!files.length) throw refusal("none of those files is a video");
    const huge = files.find((file) => file.size > largest);
    if (huge) throw refusal(`the file ${huge.name} is over the limit; choose its folder instead`);
    const { url } = await ask("/video/batches", { upload_bytes: total, site, season });
    [drop.hidden, sending.hidden] = [true, false];
    addEventListener("beforeunload", stay);
    try {
      let sent = 0;
      for (const [i, file] of files.entries()) {
        sending.querySelector("p").textContent = `File ${i + 1} of ${files.length}: ${file.name}`;
        await send(url, file, (bytes) => (sending.querySelector("progress").value = (sent + bytes) / (total || 1)));
        sent += file.size;
      }
    } catch (error) {
      fetch(`${url}/remove`, { method: "POST" }).catch(() => {});
      [drop.hidden, sending.hidden] = [false, true];
      throw error;
    } finally {
      removeEventListener("beforeunload", stay);
    }
    location.assign(`${url}/times`);
  }

  const take = (files) => showingProblems(form.querySelector(".note"), () => upload([...files]));
  for (const field of form.querySelectorAll("input")) {
    field.onchange = () => take(field.files).then(() => (field.value = ""));
  }
  drop.ondragover = stay;
  drop.ondrop = (event) => {
    event.preventDefault();
    take(event.dataTransfer.files);
  };
}

if (chooser.querySelector("[data-path]")) browseFolders(chooser.querySelector(".folder"));
takeUploads(chooser.querySelector(".upload"));
