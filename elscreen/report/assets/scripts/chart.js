// Draws the charts of figures/chart.py as SVG. Each carries its own style, so that it can be saved.

const INK = "#1f2933", SOFT = "#52606d", RULE = "#9aa5b1";
const FONT = "Helvetica, Arial, sans-serif";
const MOST_CIRCLES = 1200, LEAST_PANEL_WIDTH = 290, POINTER_REACH = 12;

const tenths = (value) => Math.round(10 * value) / 10;
const label = (x, y, text, style = {}) =>
  svg("text", { x: tenths(x), y: tenths(y), fill: SOFT, ...style }, text);

const ruler = html("canvas").getContext("2d");

function widthOf(text, font = "12px") {
  ruler.font = `${font} ${FONT}`;
  return ruler.measureText(text).width;
}

// As much of the text as fits.
function fitted(text, width, font) {
  let most = Math.min(text.length, 120);
  while (most > 2 && widthOf(shorten(text, most), font) > width) most--;
  return shorten(text, most);
}

function newDrawing(width, height, description) {
  const style = { "font-family": FONT, "font-size": 12 };
  const size = { width, height, viewBox: `0 0 ${width} ${height}` };
  return svg("svg", { ...size, ...style, role: "img", "aria-label": description });
}

// Where the pointer is, in the units of an SVG element.
function pointerIn(node, event) {
  return new DOMPoint(event.clientX, event.clientY).matrixTransform(node.getScreenCTM().inverse());
}

// Keys of [text, colour], which wrap. A key without a colour is a title.
function legendOf(keys, width) {
  const node = svg("g");
  let x = 0, y = 13;
  for (const [whole, colour] of keys) {
    const text = fitted(whole, width - 20, "bold 12px");
    const room = colour ? widthOf(text) + 28 : widthOf(text, "bold 12px") + 10;
    if (x && x + room > width + 10) [x, y] = [0, y + 17];
    if (colour) node.append(svg("rect", { x, y: y - 9, width: 10, height: 10, rx: 2, fill: colour }));
    node.append(label(x + (colour ? 14 : 0), y, text, colour ? {} : { "font-weight": "bold" }));
    x += room;
  }
  return { node, height: keys.length ? y + 8 : 0 };
}

// A function from values to pixels, with round `ticks`.
function scaleOf(lists, from, to) {
  let low = Infinity, high = -Infinity;
  for (const list of lists) {
    for (const value of list) {
      if (value === null) continue;
      if (value < low) low = value;
      if (value > high) high = value;
    }
  }
  if (!(high - low > 1e-9 * Math.abs(high))) [low, high] = isFinite(low) ? [low - 1, low + 1] : [0, 1];
  [low, high] = [low - 0.05 * (high - low), high + 0.05 * (high - low)];
  const least = (high - low) / Math.min(Math.abs(to - from) / (to > from ? 48 : 26), 10);
  const power = 10 ** Math.floor(Math.log10(least));
  const step = power * [1, 2, 5, 10].find((each) => each * power >= least);
  const scale = (value) => from + ((value - low) / (high - low)) * (to - from);
  scale.ticks = [];
  for (let k = Math.ceil(low / step); k * step <= high; k++) {
    const value = Number((k * step).toPrecision(10));
    const text = Math.abs(value) >= 1e5 && step >= 1e4 ? value.toExponential().replace("+", "") : value;
    scale.ticks.push([value, String(text).replace("-", "−")]);
  }
  return scale;
}

function markNode(mark, x, y, radius) {
  const { colour } = mark;
  const points = mark.x.map((value, k) =>
    isKnown(value) && isKnown(mark.y[k]) ? [tenths(x(value)), tenths(y(mark.y[k]))] : null,
  );
  if (mark.kind !== "dots") {
    const d = points.map((point, k) => (point ? `${points[k - 1] ? "L" : "M"}${point}` : "")).join("");
    if (mark.kind === "area") return svg("path", { d, fill: colour, "fill-opacity": 0.4 });
    return svg("path", { d, fill: "none", stroke: colour, "stroke-width": 1.3 * mark.width });
  }
  const seen = points.filter(Boolean);
  const r = mark.radius ?? radius;
  const opacity = mark.opacity ?? 0.7;
  if (seen.length <= MOST_CIRCLES) {
    const circles = seen.map(([cx, cy]) => svg("circle", { cx, cy, r }));
    return svg("g", { fill: colour, "fill-opacity": opacity }, circles);
  }
  // Very many points are one path of round dots, without those that others would cover.
  const dots = new Map(seen.map((point) => [4096 * Math.round(point[0]) + Math.round(point[1]), point]));
  const d = [...dots.values()].map((point) => `M${point}h0.01`).join("");
  return svg("path", { d, stroke: colour, opacity, "stroke-width": 2 * r, "stroke-linecap": "round" });
}

// Each name goes beside its point, unless it would cover an earlier one.
function nameNodes(mark, x, y, left, right, taken) {
  return mark.names.map((whole, k) => {
    if (!isKnown(mark.x[k]) || !isKnown(mark.y[k])) return null;
    const name = shorten(whole, 18), width = widthOf(name, "11px") + 2, at = x(mark.x[k]), up = y(mark.y[k]);
    const isFree = (start) =>
      start > left && start + width < right &&
      taken.every(([a, b, height]) => Math.abs(up - height) > 11 || start > b || start + width < a);
    const start = [at + 8, at - 8 - width].find(isFree);
    if (start === undefined) return null;
    taken.push([Math.min(start, at - 4), Math.max(start + width, at + 4), up]);
    const halo = { stroke: "#fff", "stroke-width": 3, "paint-order": "stroke", "font-size": 11 };
    const side = start > at ? "start" : "end";
    return label(start > at ? start : at - 8, up + 4, name, { ...halo, fill: INK, "text-anchor": side });
  });
}

function axisNodes(chart, x, y, { left, right, top, bottom, height, isTurned }) {
  const middle = { "text-anchor": "middle" }, small = { "font-size": 11 };
  const room = isTurned ? 60 : (right - left) / Math.max(chart.ticks.length, 1) - 8;
  const across = (chart.ticks.length ? chart.ticks : x.ticks).map(([value, text]) => {
    const turn = { "text-anchor": "end", transform: `rotate(-40 ${x(value)} ${bottom + 12})` };
    const short = fitted(text, room, "11px"), last = right + 13 - widthOf(short, "11px") / 2;
    if (isTurned) return label(x(value), bottom + 15, short, { ...small, ...turn });
    return label(Math.min(x(value), last), bottom + 15, short, { ...small, ...middle });
  });
  const up = y.ticks.map(([value, text]) =>
    label(left - 5, y(value) + 4, text, { ...small, "text-anchor": "end" }),
  );
  // A long title first gets smaller, and then shorter.
  const title = (at, side, text, length, style) => {
    const size = Math.max(Math.min(12, Math.floor((12 * length) / widthOf(text))), 9);
    return label(at, side, fitted(text, length, `${size}px`), { "font-size": size, fill: INK, ...middle, ...style });
  };
  const start = widthOf(chart.x_title) > right - left ? 4 : left;
  return [
    svg("path", { d: `M${left} ${top}V${bottom}H${right}`, fill: "none", stroke: RULE }),
    ...across, ...up,
    title((start + right) / 2, height - 8, chart.x_title, right - start),
    title(-(top + bottom) / 2, 12, chart.y_title, bottom - top, { transform: "rotate(-90)" }),
  ];
}

// One chart. Its dots' `names` show under the pointer; dots with `genes` can be chosen instead.
function panelOf(chart, width, height, describe) {
  const longest = Math.max(0, ...chart.ticks.map(([, text]) => text.length));
  const isTurned = chart.ticks.length * 6.2 * Math.min(longest, 9) > width - 70;
  const box = { left: 54, right: width - 14, top: chart.title ? 26 : 8, height, isTurned };
  box.bottom = height - (isTurned ? 48 + 3.5 * Math.min(longest, 12) : 42);
  const x = scaleOf(chart.marks.map((mark) => mark.x), box.left, box.right);
  const y = scaleOf(chart.marks.map((mark) => mark.y), box.bottom, box.top);
  const node = svg("g", { "data-gene": chart.gene }, svg("rect", { width, height, fill: "#fff" }));
  node.append(...axisNodes(chart, x, y, box));
  if (chart.title) {
    const title = fitted(chart.title, box.right - box.left - widthOf(chart.remark) - 4, "bold 12px");
    node.append(
      label(box.left, 17, title, { fill: INK, "font-weight": "bold" }),
      label(box.right, 17, chart.remark, { "text-anchor": "end", "font-size": 11 }),
    );
  }
  const taken = [], count = chart.marks.reduce((sum, mark) => sum + (mark.kind === "dots") * mark.x.length, 0);
  const radius = count <= 40 ? 4 : count <= 300 ? 3 : 2.2;
  for (const mark of chart.marks) {
    const isNames = mark.kind === "names";
    const nodes = isNames ? nameNodes(mark, x, y, box.left, width, taken) : markNode(mark, x, y, radius);
    node.append(svg("g", {}, nodes));
  }

  function nearest(event) {
    const pointer = pointerIn(node, event);
    let found = null, least = POINTER_REACH ** 2;
    for (const mark of chart.marks.filter((each) => each.kind === "dots")) {
      mark.x.forEach((value, k) => {
        if (!isKnown(value) || !isKnown(mark.y[k])) return;
        const distance = (x(value) - pointer.x) ** 2 + (y(mark.y[k]) - pointer.y) ** 2;
        if (distance <= least) [found, least] = [{ mark, k }, distance];
      });
    }
    return found;
  }
  node.addEventListener("pointermove", (event) => {
    const point = nearest(event);
    const row = point?.mark.genes?.[point.k];
    node.classList.toggle("points-at-gene", row !== undefined);
    showTip(event, row === undefined ? point?.mark.names?.[point.k] : describe(row));
  });
  node.addEventListener("pointerleave", (event) => showTip(event, ""));
  return { node, x, y, nearest };
}

// Fills the container with the charts, in as many columns as fit, and returns their panels.
function drawCharts(container, charts, { description, height = 240, describe } = {}) {
  const width = container.clientWidth || 900;
  let columns = Math.max(Math.min(Math.floor(width / LEAST_PANEL_WIDTH), charts.length), 1);
  columns = Math.ceil(charts.length / Math.ceil(charts.length / columns));
  const each = Math.floor(charts.length > 1 ? Math.min(width / columns, 480) : width);
  const marks = charts.flatMap((chart) => chart.marks).filter((mark) => mark.label);
  const legend = legendOf([...new Map(marks.map((mark) => [mark.label, mark.colour]))], width);
  const rows = Math.ceil(charts.length / columns);
  const drawing = newDrawing(width, legend.height + rows * height, description);
  const panels = charts.map((chart, k) => {
    const panel = panelOf(chart, each, height, describe);
    const place = [(k % columns) * each, legend.height + Math.floor(k / columns) * height];
    panel.node.setAttribute("transform", `translate(${place})`);
    return panel;
  });
  drawing.append(legend.node, ...panels.map((panel) => panel.node));
  container.replaceChildren(drawing);
  return panels;
}
