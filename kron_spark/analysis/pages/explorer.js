"use strict";
const SIZE = 640, MARGIN = 56, INK = "#1f5fa8";
const form = document.querySelector("form");
const element = (id) => document.getElementById(id);
let busy = false, stale = false;

function pen(id) {
  const context = element(id).getContext("2d");
  context.clearRect(0, 0, SIZE, SIZE);
  context.font = "22px system-ui";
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
  const canvas = element("matrix"), counts = grid.flat();
  canvas.width = canvas.height = grid.length;
  const most = Math.log1p(counts.reduce((a, b) => Math.max(a, b), 1));
  const image = new ImageData(grid.length, grid.length);
  counts.forEach((count, pixel) => {
    image.data.set([15, 50, 110, count && 70 + (185 * Math.log1p(count)) / most], 4 * pixel);
  });
  canvas.getContext("2d").putImageData(image, 0, 0);
}

function drawDegrees(pairs) {
  const context = pen("degrees"), span = SIZE - 2 * MARGIN;
  const decades = (axis) => Math.ceil(Math.log10(Math.max(10, ...pairs.map((pair) => pair[axis]))));
  const [wide, high] = [decades(0), decades(1)];
  const x = (power) => MARGIN + 20 + (span * power) / wide;
  const y = (power) => SIZE - MARGIN - (span * power) / high;
  const label = (power) => (10 ** power).toLocaleString("en", { notation: "compact" });
  context.fillStyle = "#555";
  for (let power = 0; power <= wide; power++) context.fillText(label(power), x(power), SIZE - 16);
  for (let power = 0; power <= high; power++) context.fillText(label(power), 32, y(power) + 8);
  for (const [degree, count] of pairs) dot(context, x(Math.log10(degree)), y(Math.log10(count)));
}

function drawLinks(drawing) {
  const context = pen("drawing");
  context.fillStyle = "#555";
  if (!drawing) return context.fillText("Drawn for up to 256 vertices", SIZE / 2, SIZE / 2);
  const [xs, ys] = [0, 1].map((axis) => {
    const values = drawing.points.map((point) => point[axis]);
    const least = Math.min(...values), range = Math.max(...values) - least || 1;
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

function show(graph) {
  element("message").textContent = graph.error ?? graph.cautions.join(" ");
  if (graph.error) return;
  const [vertices, isolated, edges] = [graph.vertices, graph.isolated, graph.edges].map((count) =>
    count.toLocaleString("en"));
  element("counts").textContent = `${vertices} vertices (${isolated} isolated), ${edges} edges`;
  element("command").textContent = graph.command;
  drawMatrix(graph.density);
  drawDegrees(graph.degrees);
  drawLinks(graph.drawing);
}

// One request at a time: a slider that moves meanwhile is drawn where it has come to.
async function redraw() {
  for (const output of form.querySelectorAll("output")) output.value = output.nextSibling.value;
  stale = true;
  if (busy) return;
  busy = true;
  while (stale) {
    stale = false;
    const answer = fetch(`/graph?${new URLSearchParams(new FormData(form))}`);
    show(await answer.then((reply) => reply.json()).catch(() => ({ error: "The server is gone." })));
  }
  busy = false;
}

form.addEventListener("input", ({ target }) => {
  const sliders = [..."abcd"].map((name) => form.elements[name]);
  const entries = form.elements.initiator.value.split(/[\s,;[\]]+/).filter(Boolean);
  if (sliders.includes(target)) {
    const [a, b, c, d] = sliders.map((slider) => slider.value);
    form.elements.initiator.value = `${a} ${b}; ${c} ${d}`;
  } else if (entries.length === sliders.length) {
    sliders.forEach((slider, index) => (slider.value = entries[index]));
  }
  redraw();
});
form.addEventListener("submit", (event) => event.preventDefault());
element("copy").addEventListener("click", () =>
  navigator.clipboard.writeText(element("command").textContent));
redraw();
