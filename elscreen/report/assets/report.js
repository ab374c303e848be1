"use strict";
// Names reach the page through textContent alone, so markup in them stays text.

const data = JSON.parse(document.getElementById("chart-data").textContent);
const [BLUE, GREY, ORANGE] = ["#1f6391", "#7b8794", "#c8551b"];
const [FIRST_ROWS, MOST_OTHERS] = [15, 200];

// Charts

function draw(parent, tag, attributes, text) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  if (text !== undefined) node.textContent = text;
  return parent.appendChild(node);
}

function unpack({ low, step, codes }) {
  return codes.map((code) => (code < 0 ? NaN : low + step * code));
}

function scale(values, from, to) {
  const seen = values.filter(Number.isFinite);
  const [least, most] = seen.length ? [Math.min(...seen), Math.max(...seen)] : [0, 1];
  const margin = 0.05 * (most - least) || 0.5;
  const [low, high] = [least - margin, most + margin];
  const rough = (high - low) / 6;
  const step = [1, 2, 5, 10].map((k) => k * 10 ** Math.floor(Math.log10(rough))).find((s) => s >= rough);
  const ticks = Array.from({ length: 7 }, (_, k) => (Math.ceil(low / step) + k) * step)
    .filter((tick) => tick <= high)
    .map((tick) => [tick, String(Number(tick.toPrecision(10))).replace("-", "−")]);
  return { ticks, at: (value) => from + ((value - low) / (high - low)) * (to - from) };
}

function chart(parent, { title, xs, ys, xTitle, yTitle, xTicks, yTicks, keys = [] }) {
  const width = data.isVarying ? 290 : 420;
  const [left, right, top, bottom] = [56, width - 12, 34, 208];
  const svg = draw(parent, "svg", { viewBox: `0 0 ${width} 250`, role: "img", "aria-label": title });
  const [x, y] = [scale(xs, left, right), scale(ys, bottom, top)];
  const label = (text, atX, atY, turn = 0, anchor = "middle") =>
    draw(svg, "text", { transform: `translate(${atX} ${atY}) rotate(${turn})`, "text-anchor": anchor }, text);

  draw(svg, "text", { x: 10, y: 19, class: "title" }, title);
  const legend = label("", right, 19, 0, "end");
  for (const [text, colour] of keys) draw(legend, "tspan", { fill: colour, dx: 8 }, text);
  draw(svg, "path", { d: `M${left} ${top}V${bottom}H${right}`, class: "axis" });
  for (const [tick, text] of xTicks ?? x.ticks) label(text, x.at(tick), bottom + 15);
  for (const [tick, text] of yTicks ?? y.ticks) {
    if (yTicks?.some(([, name]) => name.length > 3)) label(text, left - 8, y.at(tick), -90);
    else label(text, left - 5, y.at(tick) + 4, 0, "end");
  }
  label(xTitle, (left + right) / 2, bottom + 33);
  label(yTitle, 16, (top + bottom) / 2, -90);

  return {
    zero: () => draw(svg, "path", { d: `M${left} ${y.at(0)}H${right}`, class: "axis" }),
    line(lineXs, lineYs, stroke, thickness = 2) {
      const points = lineXs.map((value, i) => `${x.at(value)},${y.at(lineYs[i])}`).join(" ");
      draw(svg, "polyline", { points, stroke, fill: "none", "stroke-width": thickness });
    },
    dot(atX, atY, fill, name, opacity = 0.55) {
      if (Number.isNaN(atX + atY)) return;
      draw(draw(svg, "circle", { cx: x.at(atX), cy: y.at(atY), r: 2.6, fill, opacity }), "title", {}, name);
    },
  };
}

function joinSubjects(plot, xs, ys) {
  data.joined?.forEach((to, k) => {
    const from = data.joined[k - 1] ?? -1;
    if (Number.isFinite(xs[from] + ys[from] + xs[to] + ys[to])) {
      plot.line([xs[from], xs[to]], [ys[from], ys[to]], "#b8c1cc", 0.7);
    }
  });
}

function classChart(parent, gene, title) {
  const values = unpack(gene.x);
  // Steps of the golden ratio spread a class's points evenly.
  const places = data.byClass.map((k, i) => k + 0.4 * ((i * 0.618) % 1) - 0.2);
  const room = Math.max(Math.floor(50 / data.keys.length), 1);
  const plot = chart(parent, {
    title: title ?? "By class",
    xs: [-0.5, data.keys.length - 0.5],
    ys: values,
    xTitle: data.titles.y,
    yTitle: data.titles.x,
    xTicks: data.keys.map(([name], k) => [k, [...name].slice(0, room).join("")]),
  });
  joinSubjects(plot, places, values);
  values.forEach((value, i) => plot.dot(places[i], value, data.keys[data.byClass[i]][1], data.samples[i]));
  data.keys.forEach((_, k) => {
    const own = values.filter((value, i) => data.byClass[i] === k && !Number.isNaN(value)).sort((a, b) => a - b);
    const median = (own[(own.length - 1) >> 1] + own[own.length >> 1]) / 2;
    if (own.length) plot.line([k - 0.3, k + 0.3], [median, median], "#1f2933");
  });
}

function dataChart(parent, gene, title) {
  if (data.byClass) return classChart(parent, gene, title);
  const [xs, ys] = [unpack(gene.x), unpack(gene.y)];
  const curves = gene.curves.map((curve) => curve.map(unpack));
  const plot = chart(parent, {
    title: title ?? (data.strata ? "Data" : "Data and curve"),
    xs: xs.concat(...curves.map((curve) => curve[0])),
    ys: ys.concat(...curves.map((curve) => curve[1])),
    xTitle: data.titles.x,
    yTitle: data.titles.y,
    yTicks: data.classes,
    keys: data.strata ? data.keys : [],
  });
  joinSubjects(plot, xs, ys);
  xs.forEach((x, i) => plot.dot(x, ys[i], data.strata ? data.keys[data.strata[i]][1] : GREY, data.samples[i]));
  curves.forEach((curve, k) => plot.line(...curve, data.strata ? data.keys[k][1] : BLUE));
}

function slopeChart(parent, gene) {
  const [xs, ys] = gene.slope.map(unpack);
  const plot = chart(parent, {
    title: "Smoothed slope", xs, ys: [0, ...ys], xTitle: data.titles.index, yTitle: "slope on expression",
  });
  plot.zero();
  plot.line(xs, ys, BLUE);
}

function profileChart(parent, profile) {
  const [xs, ratios] = [unpack(profile.places), profile.ratios.map(unpack)];
  const keys = [["wide window", BLUE], ["narrow", ORANGE]];
  if (profile.ratios.some((ratio) => ratio.infinite.length)) keys.push(["● ∞", GREY]);
  const plot = chart(parent, {
    title: "EL profile", xs, ys: [-5, 5, ...ratios.flat()], xTitle: data.titles.profile, yTitle: "signed ℓ", keys,
  });
  plot.zero();
  ratios.forEach((ys, k) => {
    plot.line(xs, ys, keys[k][1], k ? 1.3 : 2);
    for (const i of profile.ratios[k].infinite) plot.dot(xs[i], ys[i], keys[k][1], "ℓ = ∞", 1);
  });
}

// What only the screen finds, drawn when it is first opened

document.getElementById("gallery")?.addEventListener("toggle", ({ target }) => {
  for (const item of target.querySelectorAll("li")) {
    dataChart(item, data.genes[item.dataset.position], item.dataset.name);
  }
}, { once: true });

// Folded sections open for a link to them, and for printing

for (const link of document.querySelectorAll("#findings a")) {
  link.addEventListener("click", () => document.querySelector(link.hash).closest("details")?.setAttribute("open", ""));
}
addEventListener("beforeprint", () => {
  for (const fold of document.querySelectorAll(".fold")) fold.open = true;
});

// The table of genes

const table = document.getElementById("top");
const [search, more] = ["search", "more"].map((id) => document.getElementById(id));
const headings = [...table.tHead.rows[0].cells];
const ranked = [...table.tBodies[0].rows];
const details = new Map();
const collator = new Intl.Collator("en", { numeric: true });
let rows = ranked;
let showAll = false;

function detailOf(row) {
  const gene = data.genes[row.dataset.gene];
  const detail = Object.assign(document.createElement("tr"), { className: "detail" });
  const cell = Object.assign(detail.insertCell(), { colSpan: headings.length });
  const charts = Object.assign(document.createElement("div"), { className: "charts" });
  dataChart(charts, gene);
  if (gene.slope) slopeChart(charts, gene);
  if (gene.profile) profileChart(charts, gene.profile);
  const reading = document.getElementById("reading").content.firstChild.cloneNode(true);
  reading.prepend(`${row.dataset.facts}. `);
  cell.append(charts, reading);
  return detail;
}

function toggle(row) {
  const opening = !details.has(row);
  if (opening) {
    details.set(row, detailOf(row));
    row.after(details.get(row));
  } else {
    details.get(row).remove();
    details.delete(row);
  }
  row.classList.toggle("open", opening);
  row.querySelector("button").setAttribute("aria-expanded", opening);
}

function searchText(row) {
  const words = [...row.cells].filter((cell) => !cell.dataset.value).map((cell) => cell.textContent);
  return words.join(" ");
}

// A significant gene too far down the ranking to have pictures gets a row only when it is sought.
function otherRow([rank, name, id, ...texts]) {
  const row = Object.assign(document.createElement("tr"), { className: "other" });
  [rank, name, ...texts].forEach((textContent, k) => {
    const cell = document.createElement(k === 1 ? "th" : "td");
    row.append(Object.assign(cell, { textContent, className: headings[k].className }));
  });
  row.cells[1].append(Object.assign(document.createElement("span"), { className: "id", textContent: id }));
  return row;
}

function refresh() {
  const wanted = search.value.trim().toLowerCase();
  // The shape "U" is also a letter of many names.
  const matches = (text, shape) => (wanted === "u" ? shape === "U" : text.toLowerCase().includes(wanted));
  const own = rows.filter((row) => matches(searchText(row), row.cells[3].textContent));
  const others = data.others.filter(([, name, id, , shape]) => wanted && matches(`${name} ${id} ${shape}`, shape));
  const isNamed = ([, name]) => name.toLowerCase() === wanted;
  const found = [
    ...others.filter(isNamed).map(otherRow),
    ...own,
    ...others.filter((other) => !isNamed(other)).slice(0, MOST_OTHERS).map(otherRow),
  ];
  // A gene that is sought by its whole name comes first.
  const nameOf = (row) => row.cells[1].firstChild.textContent.toLowerCase();
  found.sort((a, b) => (nameOf(b) === wanted) - (nameOf(a) === wanted));
  const shown = showAll ? found : found.slice(0, FIRST_ROWS);
  table.tBodies[0].replaceChildren(...shown.flatMap((row) => [row, details.get(row) ?? []].flat()));
  more.hidden = found.length <= FIRST_ROWS;
  more.textContent = showAll ? `Show the first ${FIRST_ROWS}` : `Show all ${found.length}`;
  const count = own.length + others.length;
  document.getElementById("count").textContent = !wanted
    ? "Click a gene to see its data, or a heading to sort."
    : count
      ? `${count} found`
      : "No significant gene has that name; ranking.tsv has the others.";
}

function sortBy(heading) {
  const flipped = { ascending: "descending", descending: "ascending" };
  const order = flipped[heading.getAttribute("aria-sort")] ?? heading.dataset.first;
  for (const other of headings) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", order);
  const compare = (...pair) => {
    const [a, b] = pair.map((row) => row.cells[heading.cellIndex]);
    return a.dataset.value
      ? (Number(a.dataset.value) || 0) - (Number(b.dataset.value) || 0)
      : collator.compare(a.textContent, b.textContent);
  };
  rows = [...ranked].sort((a, b) => (order === "ascending" ? compare(a, b) : compare(b, a)));
  refresh();
}

for (const heading of headings) heading.addEventListener("click", () => sortBy(heading));
for (const row of ranked) row.addEventListener("click", () => toggle(row));
search.addEventListener("input", refresh);
more.addEventListener("click", () => {
  showAll = !showAll;
  refresh();
});
table.classList.add("live");
search.parentElement.hidden = false;
sortBy(headings[0]);
