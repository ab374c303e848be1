// Taking tables and figures out of the page.

// As `write_tsv` of store/text.py: what a spreadsheet would take for a formula gets an apostrophe.
function asCell(value) {
  if (typeof value !== "string") return isKnown(value) ? String(value) : "";
  const text = /^\s*[=+\-@]/.test(value) ? `'${value}` : value;
  return /["\t\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

const asTsv = (rows) => rows.map((row) => `${row.map(asCell).join("\t")}\n`).join("");

function download(name, address) {
  html("a", { href: address, download: name }).click();
}

function downloadText(name, type, text) {
  const address = URL.createObjectURL(new Blob([text], { type: `${type};charset=utf-8` }));
  download(name, address);
  setTimeout(() => URL.revokeObjectURL(address), 60000);
}

function saveFigure(name) {
  const figure = byId(`figure-${name}`);
  const drawn = figure.querySelector(".charts svg");
  if (drawn) downloadText(`${name}.svg`, "image/svg+xml", new XMLSerializer().serializeToString(drawn));
  else if (figure.querySelector("img")) download(`${name}.svg`, figure.querySelector("img").src);
}

async function copyText(text, button) {
  let isCopied = true;
  try {
    await navigator.clipboard.writeText(text);
  } catch {
    // A page that is served without HTTPS has only the older way.
    const area = document.body.appendChild(html("textarea", { style: "position: fixed; top: 0" }, text));
    area.select();
    isCopied = document.execCommand("copy");
    area.remove();
    button.focus();
  }
  button.dataset.label ??= button.textContent;
  button.textContent = isCopied ? "Copied" : "The browser refused to copy";
  setTimeout(() => (button.textContent = button.dataset.label), 1500);
}
