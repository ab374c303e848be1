// The heatmap of the best genes that pass the filters, and of the chosen gene.

const MOST_HEATMAP_COLUMNS = 160, STRIP = 14, NAMED_ROW = 13, MOST_NAMED_ROWS = 41;

class Heatmap {
  constructor(study, choose) {
    Object.assign(this, { study, choose, container: document.querySelector("#figure-heatmap .charts") });
    // Where the samples are many, each column is the mean of a few neighbours.
    const size = study.samples.length, count = Math.min(size, MOST_HEATMAP_COLUMNS);
    const edge = (k) => Math.round((k * size) / count);
    this.bins = Array.from({ length: count }, (_, k) => [edge(k), edge(k + 1)]);
  }

  // Picks the rows. `mark` then draws them.
  draw({ rows, isByName }) {
    const { study } = this;
    const significant = rows.filter((row) => study.isBelow("q_value", row));
    const isOfSignificant = !isByName && significant.length > 0;
    const among = isOfSignificant ? significant : rows;
    this.best = among.filter((row) => study.hasPicture(row)).slice(0, Number(byId("heatmap-rows").value));
    const what = counted(among.length, isOfSignificant ? "significant gene" : "gene");
    const first = this.best.length < among.length ? `first ${thousands(this.best.length)} of the ` : "";
    this.title = `The ${first}${what} in the table`;
    this.rows = null;
  }

  mark(row) {
    const { study } = this;
    const isGuest = study.hasPicture(row) && !this.best.includes(row);
    const rows = [...this.best].sort((a, b) => study.value("place", a) - study.value("place", b));
    if (isGuest) rows.unshift(row);
    byId("figure-heatmap").hidden = !this.best.length;
    byId("heatmap-title").textContent = `${this.title}${isGuest ? ", under the chosen gene" : ""}.`;
    if (String(rows) !== String(this.rows)) this.paint(rows);
    this.frame.replaceChildren();
    if (!rows.includes(row)) return;
    const { left, top, tall, wide } = this.box, y = top + tall * rows.indexOf(row);
    const outline = { x: left, y: y - 0.5, width: wide * this.bins.length - 1, height: tall + 1 };
    this.frame.append(svg("rect", { class: "ring", ...outline, fill: "none", stroke: INK, "stroke-width": 1.5 }));
    if (tall < NAMED_ROW) this.frame.append(this.nameOf(row, y, { "font-weight": "bold", fill: INK }));
  }

  nameOf(row, y, style) {
    const { left, tall } = this.box;
    const name = fitted(this.study.name(row), left - 6, "bold 11px");
    return label(left - 4, y + tall / 2 + 4, name, { "text-anchor": "end", "font-size": 11, ...style });
  }

  paint(rows) {
    const { study } = this, { strips } = study.heatmap;
    const width = this.container.clientWidth || 700, left = width < 500 ? 84 : 118;
    const keys = strips.flatMap(([title, , own]) => [[title], ...own]);
    const legend = legendOf(keys, width), top = legend.height + STRIP * strips.length + 4;
    const tall = rows.length <= MOST_NAMED_ROWS ? NAMED_ROW : Math.min(540 / rows.length, NAMED_ROW - 1);
    const right = study.columns.cluster ? 16 : 0, wide = (width - left - right) / this.bins.length;
    Object.assign(this, { rows, box: { left, top, tall, wide }, frame: svg("g") });

    const drawing = newDrawing(width, Math.ceil(top + tall * rows.length + 6), "Heatmap of genes and samples");
    drawing.append(legend.node);
    strips.forEach(([title, colours], k) => {
      const y = legend.height + STRIP * k, own = this.bins.map(([start]) => colours[start]);
      const text = fitted(title, left - 6, "11px");
      drawing.append(label(left - 4, y + 10, text, { "text-anchor": "end", "font-size": 11 }));
      drawing.append(cellsOf([own], left, y, wide, STRIP - 2));
    });
    const cells = cellsOf(rows.map((row) => this.coloursOf(row)), left, top, wide, tall);
    cells.setAttribute("class", "cells points-at-gene");
    drawing.append(cells, this.clusterMarks(width), this.frame);
    if (tall === NAMED_ROW) drawing.append(...rows.map((row, k) => this.nameOf(row, top + tall * k)));

    const under = (event) => {
      const { x, y } = pointerIn(drawing, event);
      return [rows[Math.floor((y - top) / tall)], this.bins[Math.floor((x - left) / wide)]];
    };
    drawing.addEventListener("pointermove", (event) => {
      const [row, bin] = under(event);
      const names = bin ? study.heatmap.order.slice(...bin).map((k) => study.samples[k]) : [];
      showTip(event, row !== undefined && `${study.describe(row)}\n${names.join(", ")}`);
    });
    drawing.addEventListener("pointerleave", (event) => showTip(event, ""));
    drawing.addEventListener("click", (event) => under(event)[0] !== undefined && this.choose(under(event)[0]));
    this.container.replaceChildren(drawing);
  }

  // A line above each cluster, and its number at the right.
  clusterMarks(width) {
    const { left, top, tall } = this.box, node = svg("g");
    const clusters = this.rows.map((row) => this.study.value("cluster", row));
    clusters.forEach((cluster, k) => {
      if (cluster === null || cluster === clusters[k - 1]) return;
      const y = top + tall * k;
      node.append(svg("path", { d: `M${left} ${y}H${width}`, stroke: INK }));
      node.append(label(width, y + 11, String(cluster), { "text-anchor": "end", "font-size": 11 }));
    });
    return node;
  }

  coloursOf(row) {
    const { palette, heatmap: { order, reach } } = this.study;
    const numbers = this.study.numbers(row), values = order.map((k) => numbers[k]);
    const meanOf = (list) => list.reduce((sum, value) => sum + value, 0) / list.length;
    const seen = values.filter(isKnown), mean = meanOf(seen);
    const spread = Math.sqrt(meanOf(seen.map((value) => (value - mean) ** 2))) || 1;
    return this.bins.map((bin) => {
      const score = (meanOf(values.slice(...bin).filter(isKnown)) - mean) / spread;
      const share = (Math.max(Math.min(score / reach, 1), -1) + 1) / 2;
      return palette[Math.round(share * (palette.length - 1))] ?? RULE;
    });
  }
}

// Rows of colours, as one path for each colour.
function cellsOf(colours, x, y, wide, tall) {
  const paths = new Map();
  colours.forEach((own, row) =>
    own.forEach((colour, column) => {
      paths.set(colour, `${paths.get(colour) ?? ""}M${column} ${row}h1v1h-1z`);
    }),
  );
  const style = { transform: `translate(${x} ${y}) scale(${wide} ${tall})`, "shape-rendering": "crispEdges" };
  return svg("g", style, [...paths].map(([fill, d]) => svg("path", { fill, d })));
}
