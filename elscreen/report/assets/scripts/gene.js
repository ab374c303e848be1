// One gene: its row of the table, and its card with the picture and every number.

function numberText(study, column, row) {
  const value = study.value(column, row);
  if (column === "effect") return study.effectWithInterval(row);
  if (column === "probability" || column === "stability") return `${Math.round(100 * value)}%`;
  return /^(p_value|q_value|(nonlinear|specific|detection)_q|(el|f_test)_p)$/.test(column)
    ? probability(value)
    : threeDigits(value);
}

function idNode(study, row) {
  return study.name(row) !== study.feature[row] && html("span", { class: "id" }, shorten(study.feature[row], 80));
}

// Only a very long name may break in the middle.
function nameButton(name) {
  return html("button", { type: "button", class: name.length <= 22 && "unbroken" }, shorten(name, 80));
}

function geneTable(study, chosen) {
  const numbered = (column, title = study.titles[column]) =>
    study.columns[column] && {
      title, isNumber: true, startsDescending: column === "effect",
      key: (row) => study.value(column, row),
      cell: (row) => isKnown(study.value(column, row)) && numberText(study, column, row),
    };
  const pattern = (row) => study.value("pattern", row) || null;
  const columns = [
    { ...numbered("rank", "Rank"), cell: (row) => thousands(study.value("rank", row)) },
    {
      title: "Gene", isName: true, key: (row) => study.name(row).toLowerCase(),
      cell: (row) => [nameButton(study.name(row)), idNode(study, row)],
    },
    numbered("effect"),
    numbered("q_value"),
    numbered("nonlinear_q", study.titles.nonlinear_q?.replace("q-value for", "q for")),
    study.period && numbered("peak", "Peak"),
    numbered("cluster"),
    study.columns.pattern.some(Boolean) && { title: "Pattern", key: pattern, cell: pattern },
  ];
  const exported = new Map([["feature", (row) => study.feature[row]], ["symbol", (row) => study.symbol[row]]]);
  for (const column of ["rank", ...study.order, "pattern"]) {
    exported.set(column, (row) => study.value(column, row));
  }
  const attributesOf = (row) => {
    const isWeak = study.columns.q_value && !study.isBelow("q_value", row) && !study.isBelow("detection_q", row);
    const classes = [isWeak && "weak", row === chosen() && "chosen"].filter(Boolean);
    return { "data-gene": study.value("position", row), class: classes.join(" ") };
  };
  return new PagedTable({ columns: columns.filter(Boolean), exported, attributesOf, nameOf: (row) => study.name(row) });
}

function showGene(study, row) {
  byId("gene-name").replaceChildren(shorten(study.name(row), 200), idNode(study, row) || "");
  const container = document.querySelector("#figure-gene .charts");
  document.querySelector("#figure-gene figcaption").hidden = !study.hasPicture(row);
  if (study.hasPicture(row)) {
    const titled = (chart) => ({ ...chart, title: [study.name(row), chart.title].filter(Boolean).join(", ") });
    const description = `The values of ${shorten(study.name(row), 80)}`;
    drawCharts(container, study.picture(row).map(titled), { description, height: 250 });
  } else {
    container.replaceChildren(html("p", { class: "note" }, "The page has no room for this gene’s picture."));
  }

  const verdict = study.isBelow("q_value", row) ? " (significant)" : " (not significant)";
  const numbers = study.order
    .filter((column) => study.titles[column] && isKnown(study.value(column, row)))
    .map((column) => [study.titles[column], numberText(study, column, row) + (column === "q_value" ? verdict : "")]);
  const facts = [
    ["Rank", thousands(study.value("rank", row))],
    ["Pattern", study.value("pattern", row)],
    ...numbers,
    ["Found by", study.value("found_by", row)],
    ["Could be explained by", study.value("follows", row)],
  ];
  const known = facts.filter(([, text]) => text);
  byId("gene-facts").replaceChildren(...known.flatMap(([title, text]) => [html("dt", {}, title), html("dd", {}, text)]));
}
