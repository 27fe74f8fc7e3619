// Steps through one search. harness/report/walk.py makes the data.
"use strict";

const byId = (id) => document.getElementById(id);
const { points, nodeCount, links, sources, leaks, steps } = JSON.parse(byId("walk-data").textContent);
const slider = byId("step");
const last = steps.length - 1;

const dot = (point) => `M${point}h0.001`;
const line = (route) => `M${route.map((at) => points[at]).join("L")}`;
const ring = ([x, y], r) => `M${x - r},${y}a${r},${r} 0 1 0 ${2 * r},0a${r},${r} 0 1 0 ${-2 * r},0`;
const diamond = ([x, y], r) => `M${x - r},${y}l${r},${r}l${r},${-r}l${-r},${-r}z`;
const draw = (id, shapes) => byId(id).setAttribute("d", shapes.join(""));

function suspectsAfter(step) {
  const places = new Set();
  for (const place of steps.slice(0, step + 1).flatMap((each) => each.flips)) {
    if (!places.delete(place)) places.add(place);
  }
  return {
    nodes: [...places].filter((place) => place < nodeCount),
    pipes: [...places].map((place) => links[place - nodeCount]).filter(Boolean),
  };
}

// Fits the map to some points, and returns the size of a pixel in the map's units.
function frame(shown) {
  const [[x, width], [y, height]] = [0, 1].map((axis) => {
    const values = shown.map((point) => point[axis]).sort((a, b) => a - b);
    return [values[0], values.at(-1) - values[0]];
  });
  const margin = Math.max(0.06 * Math.max(width, height), 25);
  const box = [x - margin, y - margin, width + 2 * margin, height + 2 * margin];
  byId("map").setAttribute("viewBox", box.join(" "));
  return 1 / byId("map").getScreenCTM().a;
}

function show(step) {
  const { text, at: latest } = steps[step];
  const { nodes, pipes } = suspectsAfter(step);
  const close = [...nodes, ...pipes.flat()].map((node) => points[node]);
  const pixel = frame(byId("zoom").checked && close.length ? [...close, ...latest] : points);
  draw("suspect-nodes", nodes.map((node) => dot(points[node])));
  draw("suspect-pipes", pipes.map(line));
  draw("leaks", leaks.map((point) => ring(point, 11 * pixel)));
  draw("read", steps.slice(0, step).flatMap((earlier) => earlier.at).map(dot));
  draw("sounded", steps.slice(0, step + 1).flatMap((each) => each.sounded).map((link) => line(links[link])));
  draw("latest", latest.map((point) => diamond(point, 8 * pixel)));
  byId("story").textContent = step > 0 && step < last ? `${step} of ${last - 1}. ${text}` : text;
  byId("back").disabled = step === 0;
  byId("next").disabled = step === last;
  slider.value = step;
}

draw("pipes", links.map(line));
draw("sources", sources.map((node) => dot(points[node])));
const move = (by) => () => show(slider.valueAsNumber + by);
byId("back").addEventListener("click", move(-1));
byId("next").addEventListener("click", move(1));
byId("zoom").addEventListener("change", move(0));
slider.addEventListener("input", move(0));
addEventListener("resize", move(0));
show(0);
