// Links the report's views: what is filtered or chosen in one shows in all.

function explore(study) {
  const filters = new Filters(study);
  const views = [new Volcano(study, chooseAndShow), new Heatmap(study, chooseAndShow)];
  let chosen = 0, passing, waiting;
  const table = geneTable(study, () => chosen);

  function markChosen() {
    showGene(study, chosen);
    const position = String(study.value("position", chosen));
    for (const node of all("[data-gene]")) node.classList.toggle("chosen", node.dataset.gene === position);
  }

  function drawViews() {
    for (const view of views) {
      view.draw(passing);
      view.mark(chosen);
    }
  }

  function chooseAndShow(row) {
    chosen = row;
    table.reveal(row);
    markChosen();
    for (const view of views) view.mark(row);
    const { top, bottom } = document.querySelector("#figure-gene .charts").getBoundingClientRect();
    if (top < 0 || bottom > innerHeight) {
      byId("gene").scrollIntoView({ block: "nearest" });
      if (!document.activeElement.closest("#table")) byId("gene-name").focus({ preventScroll: true });
    }
  }

  function refresh() {
    passing = filters.apply();
    byId("count").textContent = passing.count;
    byId("unmatched").textContent = passing.remark;
    table.show(passing.rows, passing.exact);
    if (passing.isByName && table.rows.length) chosen = table.rows[0];
    markChosen();
    // The table answers each key, and the larger pictures wait for a pause.
    clearTimeout(waiting);
    waiting = setTimeout(drawViews, 60);
  }

  function showOnly(restrict) {
    filters.clear();
    restrict();
    refresh();
    byId("genes").scrollIntoView();
    byId("search").focus({ preventScroll: true });
  }

  // The overview links to a gene as #gene=ID.
  function followAddress() {
    const row = study.feature.indexOf(new URLSearchParams(location.hash.slice(1)).get("gene"));
    if (row >= 0) chooseAndShow(row);
  }

  acceptLists(byId("search"));
  byId("filters").addEventListener("input", refresh);
  byId("heatmap-rows").addEventListener("change", drawViews);
  addEventListener("hashchange", followAddress);
  onClick("#clear", () => {
    filters.clear();
    refresh();
  });
  onClick("[data-gene]", ({ dataset }) => {
    const row = study.rowOfPosition.get(Number(dataset.gene));
    if (row !== undefined) chooseAndShow(row);
  });
  onClick("[data-filter]", ({ dataset }) => showOnly(() => (byId(`filter-${dataset.filter}`).value = dataset.value)));
  onClick("[data-members]", (button) => {
    const rows = button.dataset.members.split(" ").map((position) => study.rowOfPosition.get(parseInt(position)));
    showOnly(() => (filters.geneSet = { name: button.textContent, rows: new Set(rows) }));
  });

  refresh();
  clearTimeout(waiting);
  drawViews();
  followAddress();
  return () => {
    markChosen();
    drawViews();
  };
}

function drawOtherCharts(study) {
  for (const container of all("[data-chart]:not([data-chart=volcano])")) {
    drawCharts(container, study.charts[container.dataset.chart], container.dataset);
  }
}

Study.load().then((study) => {
  document.body.classList.add("ready");
  all(".scroll table").forEach(labelCells);
  drawOtherCharts(study);
  const redrawExplorer = study.rows.length ? explore(study) : () => {};
  onClick("[data-save]", ({ dataset }) => saveFigure(dataset.save));
  onClick("[data-copy]", (button) => copyText(byId(button.dataset.copy).textContent, button));

  let width = document.body.clientWidth, closed = [];
  addEventListener("resize", () => {
    if (width === (width = document.body.clientWidth)) return;
    drawOtherCharts(study);
    redrawExplorer();
  });
  addEventListener("beforeprint", () => {
    closed = all("details:not([open])");
    for (const each of closed) each.open = true;
  });
  addEventListener("afterprint", () => closed.forEach((each) => (each.open = false)));
});
