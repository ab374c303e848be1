// The volcano plot. Genes that the filters leave out fade, and the chosen gene gets a ring.

class Volcano {
  constructor(study, choose) {
    Object.assign(this, { study, choose, container: document.querySelector("[data-chart=volcano]") });
    this.across = (row) => study.value("effect", row);
    this.up = (row) => -Math.log10(Math.max(study.value("p_value", row) ?? NaN, 1e-300));
  }

  draw({ rows, isByName }) {
    if (!this.container) return;
    const { study } = this;
    const [chart] = study.charts.volcano;
    const placed = (genes) => ({ genes, x: genes.map(this.across), y: genes.map(this.up) });
    // The chart's marks are for genes that are not significant, down and up; or for the first two.
    const kindOf = (row) =>
      study.isBelow("q_value", row) ? (study.value("sign", row) > 0 ? chart.marks.length - 1 : 1) : 0;
    const passing = new Set(rows), isFew = rows.length <= 300;
    const others = study.rows.filter((row) => !passing.has(row));
    const marks = [{ kind: "dots", colour: "#e4e7eb", radius: 2.2, ...placed(others) }];
    chart.marks.forEach((mark, kind) => {
      const style = { radius: isFew ? 3.5 : 2.4, colour: isFew && !kind ? SOFT : mark.colour };
      marks.push({ ...mark, ...style, ...placed(rows.filter((row) => kindOf(row) === kind)) });
    });
    const best = rows.slice(0, 12).filter((row) => isByName || kindOf(row));
    marks.push({ kind: "names", names: best.map((row) => study.name(row)), ...placed(best) });

    const options = { ...this.container.dataset, height: 320, describe: (row) => study.describe(row) };
    [this.panel] = drawCharts(this.container, [{ ...chart, marks }], options);
    this.panel.node.addEventListener("click", (event) => {
      const point = this.panel.nearest(event);
      if (point) this.choose(point.mark.genes[point.k]);
    });
    this.ring = svg("circle", { class: "ring", r: 7, fill: "none", stroke: INK, "stroke-width": 2 });
  }

  mark(row) {
    if (!this.panel) return;
    if (!isKnown(this.across(row)) || !isKnown(this.up(row))) return this.ring.remove();
    const place = { cx: tenths(this.panel.x(this.across(row))), cy: tenths(this.panel.y(this.up(row))) };
    this.panel.node.append(filledIn(this.ring, place, []));
  }
}
