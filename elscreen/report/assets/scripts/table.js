// A table that sorts, turns pages, and hands over all of its rows. Only one page is ever drawn.
//
// A column has a `title`, a `key` and a `cell` for each row, and may be `isNumber`, `isName` or
// `startsDescending`. `exported` maps each title of the download to a function of the row.

class PagedTable {
  constructor({ columns, exported, nameOf, attributesOf = () => ({}) }) {
    Object.assign(this, { columns, attributesOf, rows: [], start: 0, sorted: null, first: new Set() });
    this.headings = columns.map((column) => {
      const button = html("button", { type: "button" }, column.title);
      button.addEventListener("click", () => this.sortBy(column));
      return html("th", { scope: "col", class: column.isNumber && "number" }, button);
    });
    byId("table").tHead.append(html("tr", {}, this.headings));

    const whole = () => {
      const cells = [...exported.values()];
      return asTsv([[...exported.keys()], ...this.rows.map((row) => cells.map((cell) => cell(row)))]);
    };
    const names = () => asTsv([...new Set(this.rows.map(nameOf))].map((name) => [name]));
    onClick("#download", () => downloadText("genes.tsv", "text/tab-separated-values", whole()));
    onClick("#copy", (button) => copyText(whole(), button));
    onClick("#copy-names", (button) => copyText(names(), button));
    onClick("#previous", () => this.turnTo(this.start - this.size));
    onClick("#next", () => this.turnTo(this.start + this.size));
    byId("rows").addEventListener("change", () => this.turnTo(this.start));
  }

  get size() {
    return Number(byId("rows").value);
  }

  // `rows` are in their usual order. Those in `first` lead, unless a column was sorted by.
  show(rows, first = new Set()) {
    Object.assign(this, { given: rows, first, guest: null });
    this.rows = [...rows.filter((row) => first.has(row)), ...rows.filter((row) => !first.has(row))];
    if (this.sorted) {
      const keys = new Map(rows.map((row) => [row, this.sorted.key(row)]));
      const known = rows.filter((row) => isKnown(keys.get(row)));
      const keyed = known.map((row) => [keys.get(row), row]);
      keyed.sort(([a], [b]) => this.direction * ((a > b) - (a < b)));
      this.rows = keyed.map(([, row]) => row).concat(rows.filter((row) => !isKnown(keys.get(row))));
    }
    this.turnTo(0);
  }

  sortBy(column) {
    this.direction = column === this.sorted ? -this.direction : column.startsDescending ? -1 : 1;
    this.sorted = column;
    for (const heading of this.headings) heading.removeAttribute("aria-sort");
    const order = this.direction > 0 ? "ascending" : "descending";
    this.headings[this.columns.indexOf(column)].setAttribute("aria-sort", order);
    this.show(this.given, this.first);
  }

  // Turns to the row's page. One that the filters leave out is shown above the others.
  reveal(row) {
    const place = this.rows.indexOf(row);
    if (place >= this.start && place < this.start + this.size && this.guest === null) return;
    this.guest = place < 0 ? row : null;
    this.turnTo(place < 0 ? this.start : place);
  }

  turnTo(place) {
    this.start = Math.max(place - (place % this.size), 0);
    const page = this.rows.slice(this.start, this.start + this.size);
    const lines = page.map((row) => this.line(row));
    if (this.guest !== null) {
      lines.unshift(this.line(this.guest));
      lines[0].querySelector("th").append(" ", html("span", { class: "tag doubt" }, "outside the filter"));
    }
    byId("table").tBodies[0].replaceChildren(...lines);
    const end = this.start + page.length;
    byId("page").textContent = page.length ? `Rows ${thousands(this.start + 1)} to ${thousands(end)}` : "";
    byId("previous").disabled = this.start === 0;
    byId("next").disabled = end >= this.rows.length;
  }

  line(row) {
    const cells = this.columns.map((column) =>
      column.isName
        ? html("th", { scope: "row" }, column.cell(row))
        : html("td", { class: column.isNumber && "number", "data-title": column.title }, column.cell(row)),
    );
    return html("tr", this.attributesOf(row), cells);
  }
}
