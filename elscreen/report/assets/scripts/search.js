// Finding genes by id or symbol, in any letter case: one by any part of its name, a list exactly.

const withoutVersion = (name) => name.replace(/^(ens[a-z]*\d+)\.\d+$/, "$1");

class GeneSearch {
  constructor(features, symbols) {
    this.texts = features.map((feature, row) => `${feature}\n${symbols[row]}`.toLowerCase());
  }

  // The rows that have exactly this name. A probe may have several symbols, as in "A /// B".
  named(name) {
    if (!this.rowsByName) {
      this.rowsByName = new Map();
      this.texts.forEach((text, row) => {
        const names = text.split("\n");
        if (names[1].includes("///")) names.push(...names[1].split(/\s*\/\/\/\s*/));
        for (const key of names.map(withoutVersion)) {
          if (!this.rowsByName.get(key)?.push(row)) this.rowsByName.set(key, [row]);
        }
      });
    }
    return this.rowsByName.get(withoutVersion(name.toLowerCase())) ?? [];
  }

  // The `rows` that match, or null for all; the `exact` ones among them; the names left `unmatched`.
  find(query) {
    query = query.trim();
    if (!query) return { rows: null, exact: new Set(), unmatched: [] };
    const part = query.toLowerCase();
    const exact = new Set(this.named(query));
    const rows = new Set(exact);
    this.texts.forEach((text, row) => text.includes(part) && rows.add(row));
    if (rows.size) return { rows, exact, unmatched: [] };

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
