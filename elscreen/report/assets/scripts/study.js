// The genes of explorer.py. A `row` is a place in the table, which is in the order of the ranking.

const ABSENT = 255;

class Study {
  static async load() {
    const data = pageData();
    const [bytes, rest] = await Promise.all([unpackBytes(data.values), unpackJson(data.rest)]);
    return new Study({ ...data, ...rest, bytes });
  }

  constructor(data) {
    Object.assign(this, data);
    this.rows = this.feature.map((_, row) => row);
    this.rowOfPosition = new Map(this.columns.position.map((position, row) => [position, row]));
    this.pictureOfPosition = new Map(this.pictured.map((position, k) => [position, k]));
  }

  value(column, row) {
    return this.columns[column]?.[row] ?? null;
  }

  isBelow(column, row, level = this.fdr) {
    return (this.value(column, row) ?? Infinity) < level;
  }

  name(row) {
    return this.symbol[row] || this.feature[row];
  }

  // What is said of a gene under the pointer.
  describe(row) {
    const id = this.symbol[row] && this.symbol[row] !== this.feature[row] ? ` (${this.feature[row]})` : "";
    const numbers = [
      this.columns.effect && `effect ${threeDigits(this.value("effect", row))}`,
      this.columns.q_value && `q = ${probability(this.value("q_value", row))}`,
    ];
    return `${shorten(this.name(row) + id, 120)}\n${numbers.filter(Boolean).join(", ")}`;
  }

  effectWithInterval(row) {
    const [effect, low, high] = ["effect", "effect_low", "effect_high"].map((k) => this.value(k, row));
    return threeDigits(effect) + (isKnown(low) ? ` (${threeDigits(low)} to ${threeDigits(high)})` : "");
  }

  hasPicture(row) {
    return this.pictureOfPosition.has(this.value("position", row));
  }

  // The gene's values in the drawn samples, and then the numbers of its lines.
  numbers(row) {
    const k = this.pictureOfPosition.get(this.value("position", row));
    const width = this.bytes.length / this.pictured.length;
    return Array.from(this.bytes.subarray(k * width, (k + 1) * width), (code, place) => {
      const scale = 4 * k + (place < this.samples.length ? 0 : 2);
      return code === ABSENT ? null : this.scales[scale] + code * this.scales[scale + 1];
    });
  }

  // As `Pictures.charts` of figures/genes.py.
  picture(row) {
    const numbers = this.numbers(row), turned = this.turned[this.value("position", row)];
    return this.layout.map((chart) => {
      const marks = chart.marks.map((mark) => ({ ...mark, y: mark.y.map((k) => numbers[k] ?? null) }));
      if (!turned) return { ...chart, marks };
      const points = marks.filter((mark) => mark.kind === "dots");
      return { ...turned, marks: [...points.map((m) => ({ ...m, x: m.y, y: m.x })), ...turned.marks] };
    });
  }

  // Why a name is not in the table, if the run knew it.
  whyUntested(name) {
    this.reasons ??= new Map(
      Object.entries(this.untested).flatMap(([reason, names]) =>
        names.map((each) => [withoutVersion(each.toLowerCase()), reason]),
      ),
    );
    return this.reasons.get(withoutVersion(name.toLowerCase()));
  }
}
