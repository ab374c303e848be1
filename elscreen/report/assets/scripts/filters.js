// Which genes the table, the volcano and the heatmap show.

class Filters {
  constructor(study) {
    this.study = study;
    this.search = new GeneSearch(study.feature, study.symbol);
    this.geneSet = null; // its name, and the rows of its genes
  }

  clear() {
    for (const field of all("#filters input, #filters select")) field.value = "";
    this.geneSet = null;
  }

  // The `rows` that pass; the `exact` matches of the search; and the sentences about them.
  apply() {
    const { study, geneSet } = this;
    const chosen = (name) => byId(`filter-${name}`)?.value ?? "";
    const found = this.search.find(byId("search").value);
    const [q, effect, sign, cluster] = ["q", "effect", "direction", "cluster"].map((k) => Number(chosen(k)));
    const isCurved = chosen("curved") === "curved";
    const conditions = [
      geneSet && [`in ${geneSet.name}`, (row) => geneSet.rows.has(row)],
      found.rows && ["matching the search", (row) => found.rows.has(row)],
      q && [`q < ${q}`, (row) => study.isBelow("q_value", row, q)],
      effect && [`effect of ±${effect} or more`, (row) => Math.abs(study.value("effect", row)) >= effect],
      sign && [byId("filter-direction").selectedOptions[0].text, (row) => study.value("sign", row) === sign],
      chosen("curved") && [
        `${study.titles.nonlinear_q} ${isCurved ? "<" : "≥"} ${study.fdr}`,
        (row) => study.isBelow("nonlinear_q", row) === isCurved,
      ],
      chosen("cluster") && [`cluster ${cluster}`, (row) => study.value("cluster", row) === cluster],
    ].filter(Boolean);

    const rows = study.rows.filter((row) => conditions.every(([, passes]) => passes(row)));
    const total = counted(study.rows.length, "gene");
    const significant = rows.filter((row) => study.isBelow("q_value", row)).length;
    let count = conditions.length
      ? `${thousands(rows.length)} of ${total} (${conditions.map(([words]) => words).join("; ")})`
      : total;
    if (study.columns.q_value && rows.length) count += `, ${thousands(significant)} significant`;
    const hidden = found.rows ? found.rows.size - rows.length : 0;
    const isByName = Boolean(geneSet || found.rows);
    return { rows, exact: found.exact, isByName, count, remark: this.remark(found.unmatched, hidden) };
  }

  remark(unmatched, hidden) {
    const byReason = new Map();
    for (const name of unmatched) {
      const reason = this.study.whyUntested(name);
      const opening = reason ? `Not tested (${reason})` : "Not found";
      if (!byReason.get(opening)?.push(name)) byReason.set(opening, [name]);
    }
    const said = [...byReason].map(([opening, names]) => `${opening}: ${someNames(names)}.`);
    if (hidden) said.push(`The other filters hide ${counted(hidden, "matching gene")}.`);
    return said.join(" ");
  }
}
