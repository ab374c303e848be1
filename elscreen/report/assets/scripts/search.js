// Finding genes by id or symbol, in any letter case: one by any part of its name, a list exactly.

const withoutVersion = (name) => (name.startsWith("ens") ? name.replace(/(\d)\.\d+$/, "$1") : name);

class GeneSearch {
  constructor(features, symbols) {
    this.texts = features.map((feature, row) => `${feature}\n${symbols[row]}`.toLowerCase());
  }

  // A probe may have several symbols, as in "A /// B".
  namesOf(row) {
    const names = this.texts[row].split("\n");
    if (names[1].includes("///")) names.push(...names[1].split(/\s*\/\/\/\s*/));
    return names.map(withoutVersion);
  }

  // The rows that have exactly this name.
  named(name) {
    if (!this.rowsByName) {
      this.rowsByName = new Map();
      this.texts.forEach((_, row) => {
        for (const key of this.namesOf(row)) {
          if (!this.rowsByName.get(key)?.push(row)) this.rowsByName.set(key, [row]);
        }
      });
    }
    return this.rowsByName.get(withoutVersion(name.toLowerCase())) ?? [];
  }

  // The `rows` that match, or null for all; the `exact` ones among them; the names left `unmatched`.
  find(query) {
    query = query.trim();
    const rows = new Set(), exact = new Set(), part = withoutVersion(query.toLowerCase());
    if (!query) return { rows: null, exact, unmatched: [] };
    this.texts.forEach((text, row) => {
      if (!text.includes(part)) return;
      rows.add(row);
      if (this.namesOf(row).includes(part)) exact.add(row);
    });
    if (rows.size) return { rows, exact, unmatched: [] };
    if (!/[\s,;"']/.test(query)) return { rows, exact, unmatched: [query] };

    const names = query
      .split(/\s*[,;\t\n]\s*/)
      .flatMap((piece) => (this.named(piece).length ? [piece] : piece.split(/\s+/)))
      .map((name) => (this.named(name).length ? name : name.replace(/^["']+|["']+$/g, "")))
      .filter(Boolean);
    const unmatched = [...new Set(names.filter((name) => !this.named(name).length))];
    return { rows: new Set(names.flatMap((name) => this.named(name))), exact, unmatched };
  }
}

// A field of one line would lose the breaks between the names of a pasted column.
function acceptLists(field) {
  field.addEventListener("paste", (event) => {
    const text = event.clipboardData.getData("text").trim().replace(/[\r\n\t]+/g, ", ");
    field.setRangeText(text, field.selectionStart, field.selectionEnd, "end");
    field.dispatchEvent(new Event("input", { bubbles: true }));
    event.preventDefault();
  });
}

function someNames(names) {
  const more = names.length > 30 ? ` and ${thousands(names.length - 30)} more` : "";
  return names.slice(0, 30).map((name) => shorten(name, 40)).join(", ") + more;
}
