// Making elements. Text only ever enters the page as text nodes, so a name cannot become markup.

const byId = (id) => document.getElementById(id);
const all = (selector, within = document) => [...within.querySelectorAll(selector)];

function filledIn(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (value !== undefined && value !== null && value !== false) node.setAttribute(name, value);
  }
  node.append(...children.flat().filter((child) => child || child === 0));
  return node;
}

const html = (tag, attributes = {}, ...children) =>
  filledIn(document.createElement(tag), attributes, children);

const svg = (tag, attributes = {}, ...children) =>
  filledIn(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

// Calls `handle` with the element whenever one that matches, now or later, is clicked.
function onClick(selector, handle) {
  document.addEventListener("click", (event) => {
    const target = event.target.closest(selector);
    if (target) handle(target);
  });
}

// Gives each cell its column's title, which the style shows where the screen is narrow.
function labelCells(table) {
  const titles = all("thead th", table).map((cell) => cell.textContent);
  table.classList.add("stacks");
  for (const cell of all("tbody td", table)) {
    if (titles[cell.cellIndex]) cell.dataset.title = titles[cell.cellIndex];
    if (!cell.textContent.trim()) cell.replaceChildren();
  }
}

function showTip(event, text) {
  const tip = byId("tip");
  tip.hidden = !text;
  if (!text) return;
  tip.textContent = text;
  tip.style.left = "0";
  const room = document.documentElement.clientWidth - tip.offsetWidth - 4;
  tip.style.left = `${Math.max(0, Math.min(event.clientX + 12, room))}px`;
  tip.style.top = `${Math.max(0, event.clientY - tip.offsetHeight - 8)}px`;
}
