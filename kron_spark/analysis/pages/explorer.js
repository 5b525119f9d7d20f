"use strict";
const SIZE = 640; // of a canvas, in pixels
const INK = "#1f5fa8";
const form = document.querySelector("form");
const element = (id) => document.getElementById(id);
// The initiator's sliders are another view of its field, and no settings of their own.
const entrySliders = ["a", "b", "c", "d"].map(element);
const settings = [...form.querySelectorAll("input")].filter((input) => !entrySliders.includes(input));
let isFetching = false;
let hasNewSettings = false;
let typingIn = null; // the field whose edits share the newest entry of the history
let addressWarning = "";

// Clears a canvas, and returns its context.
function blankContext(id) {
  const context = element(id).getContext("2d");
  context.clearRect(0, 0, SIZE, SIZE);
  context.font = "30px system-ui";
  context.textAlign = "center";
  return context;
}

function dot(context, x, y) {
  context.fillStyle = INK;
  context.beginPath();
  context.arc(x, y, 4, 0, 2 * Math.PI);
  context.fill();
}

function drawMatrix(grid) {
  const canvas = element("matrix");
  const counts = grid.flat();
  canvas.width = canvas.height = grid.length;
  const most = Math.log1p(counts.reduce((a, b) => Math.max(a, b), 1));
  const image = new ImageData(grid.length, grid.length);
  counts.forEach((count, pixel) => {
    const opacity = count === 0 ? 0 : 70 + (185 * Math.log1p(count)) / most;
    image.data.set([15, 50, 110, opacity], 4 * pixel);
  });
  canvas.getContext("2d").putImageData(image, 0, 0);
}

function drawDegrees(pairs) {
  const context = blankContext("degrees");
  const left = 130, right = SIZE - 45, top = 30, bottom = SIZE - 105;
  const decades = (axis) => Math.ceil(Math.log10(Math.max(10, ...pairs.map((pair) => pair[axis]))));
  const xDecades = decades(0);
  const yDecades = decades(1);
  const x = (power) => left + ((right - left) * power) / xDecades;
  const y = (power) => bottom - ((bottom - top) * power) / yDecades;
  const label = (power) => (10 ** power).toLocaleString("en", { notation: "compact" });
  context.strokeStyle = "#ddd";
  context.strokeRect(left, top, right - left, bottom - top);
  context.fillStyle = "#555";
  for (let power = 0; power <= xDecades; power++) context.fillText(label(power), x(power), bottom + 42);
  for (let power = 0; power <= yDecades; power++) context.fillText(label(power), left - 45, y(power) + 10);
  context.fillText("out-degree", (left + right) / 2, SIZE - 18);
  context.save();
  context.rotate(-Math.PI / 2);
  context.fillText("vertices", -(top + bottom) / 2, 34);
  context.restore();
  for (const [degree, count] of pairs) dot(context, x(Math.log10(degree)), y(Math.log10(count)));
}

function drawLinks(drawing) {
  const context = blankContext("drawing");
  context.fillStyle = "#555";
  if (!drawing) {
    context.fillText("Drawn for up to 256 vertices", SIZE / 2, SIZE / 2);
    return;
  }
  const [xs, ys] = [0, 1].map((axis) => {
    const values = drawing.points.map((point) => point[axis]);
    const least = Math.min(...values);
    const range = Math.max(...values) - least || 1;
    return values.map((value) => 20 + ((SIZE - 40) * (value - least)) / range);
  });
  context.strokeStyle = "#0003";
  context.beginPath();
  for (const [from, to] of drawing.links) {
    context.moveTo(xs[from], ys[from]);
    context.lineTo(xs[to], ys[to]);
  }
  context.stroke();
  xs.forEach((x, vertex) => dot(context, x, ys[vertex]));
}

function markOutdated(isOutdated) {
  element("results").classList.toggle("outdated", isOutdated);
  element("copy").disabled = isOutdated;
  element("copy-status").textContent = "";
}

function showError(error, fieldName) {
  const field = settings.find((input) => input.name === fieldName);
  field?.setAttribute("aria-invalid", "true");
  element("message").textContent = field ? `${field.labels[0].textContent}: ${error}` : error;
  element("command").textContent = "";
}

function show(answer) {
  for (const input of settings) input.removeAttribute("aria-invalid");
  if (answer.error) {
    showError(answer.error, answer.field);
    return;
  }
  const [vertices, isolated, edges] = [answer.vertices, answer.isolated, answer.edges].map((count) =>
    count.toLocaleString("en"));
  element("message").textContent = addressWarning;
  element("cautions").textContent = answer.cautions.join(" ");
  element("counts").textContent = `${vertices} vertices (${isolated} isolated), ${edges} edges`;
  element("command").textContent = answer.command;
  drawMatrix(answer.density);
  drawDegrees(answer.degrees);
  drawLinks(answer.drawing);
  markOutdated(hasNewSettings);
}

function query(inputs) {
  return new URLSearchParams(inputs.map((input) => [input.name, input.value])).toString();
}

async function fetchGraph() {
  try {
    const reply = await fetch(`/graph?${query(settings)}`);
    return await reply.json();
  } catch {
    return { error: "The server does not answer. Look at the terminal that runs kron-spark explore." };
  }
}

// One request at a time: a slider that moves meanwhile is drawn where it has come to.
async function redraw() {
  for (const output of form.querySelectorAll("output")) {
    const slider = element(output.htmlFor.value);
    output.value = slider.disabled ? "off" : slider.value;
  }
  markOutdated(true);
  hasNewSettings = true;
  if (isFetching) return;
  isFetching = true;
  while (hasNewSettings) {
    hasNewSettings = false;
    show(await fetchGraph());
  }
  isFetching = false;
}

// Sets an input, and says whether it took the value. A slider rounds and clamps what it is given.
function setExactly(input, text) {
  input.value = text;
  if (input.type !== "range") return true;
  return text.trim() !== "" && Number(input.value) === Number(text);
}

// Moves the four sliders to the initiator's entries, or turns them off if they cannot show those.
function followInitiator() {
  const lines = element("initiator").value.split(/[;\]]/);
  const rows = lines.map((line) => line.split(/[\s,[]+/).filter(Boolean)).filter((row) => row.length);
  const rowLengths = rows.map((row) => row.length).join();
  const isTwoByTwo = rowLengths === "2,2" || rowLengths === "4";
  const entries = rows.flat();
  const agree = isTwoByTwo && entrySliders.every((slider, index) => setExactly(slider, entries[index]));
  for (const slider of entrySliders) {
    slider.disabled = !agree;
    if (!agree) slider.value = 0;
  }
  element("sliders-off").hidden = agree;
}

function address() {
  const changed = query(settings.filter((input) => input.value !== input.defaultValue));
  return changed ? `/?${changed}` : "/";
}

function writeAddress(isNewEntry) {
  if (address() === location.pathname + location.search) return;
  if (isNewEntry) history.pushState(null, "", address());
  else history.replaceState(null, "", address());
}

function readAddress() {
  const given = new URLSearchParams(location.search);
  const warnings = [];
  for (const input of settings) {
    const text = given.get(input.name) ?? input.defaultValue;
    if (!setExactly(input, text)) {
      const name = input.labels[0].textContent;
      warnings.push(`${name}: the slider cannot show the address's "${text}", and is at ${input.value}.`);
    }
  }
  for (const name of new Set(given.keys())) {
    if (!settings.some((input) => input.name === name)) {
      warnings.push(`The address's "${name}" is no setting of this page, and is ignored.`);
    }
  }
  addressWarning = warnings.join(" ");
  typingIn = null;
  writeAddress(false);
  followInitiator();
  redraw();
}

form.addEventListener("input", ({ target }) => {
  addressWarning = "";
  if (entrySliders.includes(target)) {
    const [a, b, c, d] = entrySliders.map((slider) => slider.value);
    element("initiator").value = `${a} ${b}; ${c} ${d}`;
  } else if (target.name === "initiator") {
    followInitiator();
  }
  // A slider is recorded when it is let go, since browsers limit the rate of such calls.
  if (target.type !== "range") {
    writeAddress(target !== typingIn);
    typingIn = target;
  }
  redraw();
});
form.addEventListener("change", () => {
  writeAddress(true);
  typingIn = null;
});
form.addEventListener("submit", (event) => event.preventDefault());
element("copy").addEventListener("click", async () => {
  const command = element("command").textContent;
  let status = "Copied.";
  try {
    await navigator.clipboard.writeText(command);
  } catch {
    status = "The browser did not allow that. Select the command, and copy it yourself.";
  }
  if (!element("copy").disabled) element("copy-status").textContent = status;
});
addEventListener("popstate", readAddress);
readAddress();
