// Joins the form to the results.

import { Problem } from "./client.js";
import { byId, html } from "./dom.js";
import { EXAMPLES } from "./examples.js";
import { clearFaults, showFaults } from "./faults.js";
import { field, form, preset, readRequest } from "./form.js";
import { reentryView } from "./reentry.js";
import { forgetSource, loadSource, takeFile, withSource } from "./source.js";
import { trajectoryView } from "./trajectory.js";

const VIEWS = { propagate: trajectoryView, reentry: reentryView };
const SLOW_MS = 5000;

const [result, status, example] = [byId("result"), byId("status"), byId("example")];

let running = null;

async function chosenJob(job, signal) {
  const fromText = field("source").value === "text";
  if (fromText) await loadSource(signal);
  const chosen = fromText ? withSource(readRequest(), job) : { request: readRequest(), warnings: [] };
  return { ...chosen, name: String(chosen.name || EXAMPLES[example.value]?.title || "Your orbit") };
}

function showRunning(controller, message = "") {
  running = controller;
  result.ariaBusy = String(controller !== null);
  byId("cancel").hidden = controller === null;
  status.textContent = message;
}

/** Stops any work under way, at the service too, and dims a result that no longer matches the form. */
function outdate(message) {
  running?.abort();
  result.classList.toggle("stale", !result.querySelector(".empty"));
  showRunning(null, message);
}

/** `reveal` takes the user to the outcome: the field at fault, or the result where it lies below the form. */
async function run({ reveal = false } = {}) {
  outdate();
  const controller = new AbortController();
  const slow = "Still working. A service that has just started is also compiling its kernels.";
  const timer = setTimeout(() => running === controller && (status.textContent = slow), SLOW_MS);
  clearFaults(form);
  showRunning(controller, "Working…");
  try {
    const job = field("job").value;
    const view = await VIEWS[job](await chosenJob(job, controller.signal), controller.signal);
    controller.signal.throwIfAborted();
    result.replaceChildren(...view.filter(Boolean));
    result.classList.remove("stale");
    showRunning(null); // first, since the status line moves the result
    if (reveal) revealResult();
  } catch (error) {
    if (controller.signal.aborted) return;
    const first = showFaults(form, error, byId("general"));
    if (reveal) first.focus();
    if (!(error instanceof Problem)) reportError(error);
  } finally {
    clearTimeout(timer);
    if (running === controller) showRunning(null);
  }
}

function revealResult() {
  if (result.offsetTop <= form.offsetTop) return;
  result.focus({ preventScroll: true });
  result.scrollIntoView();
}

function showExample(index) {
  form.reset();
  forgetSource();
  example.value = index;
  preset(EXAMPLES[index].values);
  run();
}

async function openFile(file) {
  example.value = "";
  await takeFile(file);
  run();
}

function watchForm() {
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    run({ reveal: true });
  });
  form.addEventListener("input", ({ target, inputType }) => {
    if (target === example || target.type === "file") return;
    if (target.id === "text") forgetSource();
    if (target.id === "text" || /^\/orbit|^source$/.test(target.name)) example.value = "";
    if (target.id === "object" || (target.id === "text" && /^insertFrom(Paste|Drop)/.test(inputType))) run();
    else outdate();
  });
  form.addEventListener(
    "keydown",
    (event) => event.key === "Enter" && (event.ctrlKey || event.metaKey) && form.requestSubmit(),
  );
  example.addEventListener("change", () => example.value && showExample(example.value));
  byId("cancel").addEventListener("click", () => {
    outdate("Cancelled.");
    form.querySelector(".primary").focus();
  });
}

/** Text that is pasted outside any field is taken as an orbit. */
function pasteAnywhere({ target, clipboardData }) {
  const text = clipboardData.getData("text");
  if (target.closest("input:not([type=radio]), textarea, dialog") || !text.trim()) return;
  example.value = "";
  forgetSource();
  preset({ source: "text", text });
  run();
}

function watchFiles() {
  const input = byId("file");
  byId("open").addEventListener("click", () => input.click());
  input.addEventListener("change", async () => {
    if (input.files.length) await openFile(input.files[0]);
    input.value = ""; // so that the same file can be opened again
  });
  for (const type of ["dragover", "dragleave", "drop"]) {
    document.addEventListener(type, (event) => {
      if (!event.dataTransfer.types.includes("Files")) return;
      event.preventDefault();
      document.body.classList.toggle("dropping", type === "dragover");
      if (type === "drop" && event.dataTransfer.files.length) openFile(event.dataTransfer.files[0]);
    });
  }
}

example.append(...EXAMPLES.map(({ title }, index) => html("option", { value: index }, title)));
watchForm();
watchFiles();
document.addEventListener("paste", pasteAnywhere);
showExample(0);
