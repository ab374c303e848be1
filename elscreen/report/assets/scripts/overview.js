// The overview's list of every gene that is significant in some analysis.

// Each gene has `hits`: by analysis, its effect, q-value and direction there.
function gatherGenes(analyses) {
  const genes = new Map();
  analyses.forEach(({ genes: own }, analysis) =>
    own.feature.forEach((feature, k) => {
      if (!genes.has(feature)) genes.set(feature, { feature, symbol: own.symbol[k], hits: new Map(), q: 1 });
      const gene = genes.get(feature);
      const direction = own.sign[k] > 0 ? "up" : own.sign[k] < 0 ? "down" : "";
      gene.hits.set(analysis, { effect: own.effect[k], q: own.q_value[k], direction });
      gene.q = Math.min(gene.q, own.q_value[k]);
    }),
  );
  return [...genes.values()].sort((a, b) => b.hits.size - a.hits.size || a.q - b.q);
}

function overviewTable(analyses, genes) {
  const nameOf = (row) => genes[row].symbol || genes[row].feature;
  const entries = (row) =>
    [...genes[row].hits].map(([analysis, { effect, q, direction }]) => {
      const { title, folder } = analyses[analysis];
      const href = `${folder}/report.html#${new URLSearchParams({ gene: genes[row].feature })}`;
      const text = `${shorten(title, 60)}: ${{ up: "↑ ", down: "↓ " }[direction] ?? ""}${threeDigits(effect)}`;
      return html("a", { href, class: `entry ${direction}`, title: `q = ${probability(q)}` }, text);
    });
  const times = (row) => genes[row].hits.size;
  const id = (row) => nameOf(row) !== genes[row].feature && html("span", { class: "id" }, genes[row].feature);
  const columns = [
    { title: "Gene", isName: true, key: (row) => nameOf(row).toLowerCase(), cell: (row) => [shorten(nameOf(row), 80), id(row)] },
    { title: "Analyses", isNumber: true, startsDescending: true, key: times, cell: times },
    { title: "Smallest q-value", isNumber: true, key: (row) => genes[row].q, cell: (row) => probability(genes[row].q) },
    { title: "Significant in", key: (row) => [...genes[row].hits.keys()].join(), cell: entries },
  ];
  const exported = new Map([
    ["feature", (row) => genes[row].feature],
    ["symbol", (row) => genes[row].symbol],
    ["n_analyses", times],
  ]);
  analyses.forEach(({ title }, analysis) => {
    exported.set(`effect: ${title}`, (row) => genes[row].hits.get(analysis)?.effect);
    exported.set(`q_value: ${title}`, (row) => genes[row].hits.get(analysis)?.q);
  });
  return new PagedTable({ columns, exported, nameOf });
}

unpackJson(pageData()).then(({ analyses }) => {
  const genes = gatherGenes(analyses), table = overviewTable(analyses, genes);
  const search = new GeneSearch(genes.map((gene) => gene.feature), genes.map((gene) => gene.symbol));
  const choices = all("[data-analysis]");
  const clear = () => all("#filters input, #filters select").forEach((field) => (field.value = ""));
  const agrees = (hit, wanted) =>
    wanted === "absent" ? !hit : hit && (wanted === "found" || wanted === hit.direction);

  function refresh() {
    const found = search.find(byId("search").value), least = Number(byId("filter-times").value);
    const wanted = choices.map((choice, analysis) => [analysis, choice.value]).filter(([, value]) => value);
    const rows = [...genes.keys()].filter(
      (row) =>
        (!found.rows || found.rows.has(row)) && genes[row].hits.size >= least &&
        wanted.every(([analysis, value]) => agrees(genes[row].hits.get(analysis), value)),
    );
    table.show(rows, found.exact);
    byId("count").textContent = `${thousands(rows.length)} of ${counted(genes.length, "gene")}`;
    byId("unmatched").textContent = found.unmatched.length
      ? `Not significant in any analysis, or not in the study: ${someNames(found.unmatched)}.`
      : "";
  }

  acceptLists(byId("search"));
  byId("filters").addEventListener("input", refresh);
  onClick("#clear", () => {
    clear();
    refresh();
  });
  onClick("[data-among]", ({ dataset }) => {
    clear();
    if (Number(dataset.alone)) choices.forEach((choice) => (choice.value = "absent"));
    for (const analysis of dataset.among.split(" ")) choices[analysis].value = dataset.sign || "found";
    refresh();
    byId("genes").scrollIntoView();
    byId("search").focus({ preventScroll: true });
  });
  all(".scroll table").forEach(labelCells);
  refresh();
  document.body.classList.add("ready");
});
