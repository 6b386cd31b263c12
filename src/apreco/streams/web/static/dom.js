// Everything on the page is built here, from text nodes: no string is ever read as HTML.

export const $ = (selector) => document.querySelector(selector);

export function make(tag, className = "", ...children) {
  const element = document.createElement(tag);
  element.className = className;
  element.append(...children.filter((child) => child != null));
  return element;
}

export function button(className, text, onClick) {
  const element = make("button", className, text);
  element.type = "button";
  element.addEventListener("click", onClick);
  return element;
}

export function set(element, property, value) {
  if (element[property] !== value) element[property] = value;
}

/** A cell is its text (or a node), or [text, class, tooltip]. Rows are reused, so a click is never lost. */
export function fillRows(parent, rows, tag = "td") {
  resize(parent, rows.length, "tr");
  rows.forEach(({ key, className = "", cells }, index) => {
    const row = parent.children[index];
    set(row, "className", className);
    if (key === undefined) {
      delete row.dataset.key;
      row.removeAttribute("tabindex");
    } else if (row.dataset.key !== key) {
      row.dataset.key = key;
      row.tabIndex = 0;
    }
    resize(row, cells.length, tag);
    cells.forEach((cell, column) => {
      const [text, cellClass = "", title = ""] = Array.isArray(cell) ? cell : [cell];
      const element = row.children[column];
      if (text instanceof Node) element.replaceChildren(text);
      else set(element, "textContent", text ?? "");
      set(element, "className", cellClass);
      set(element, "title", title);
    });
  });
}

export function fillTable(table, headings, rows) {
  fillRows(table.tHead, [{ cells: headings }], "th");
  fillRows(table.tBodies[0], rows);
  return table;
}

/** What was chosen stays on offer, so that a filter never changes by itself. */
export function fillOptions(select, options) {
  const chosen = select.value;
  if (chosen && !options.some(([value]) => value === chosen)) options.push([chosen, chosen]);
  const signature = JSON.stringify(options);
  if (select.dataset.signature === signature) return;
  select.dataset.signature = signature;
  select.replaceChildren(...options.map(([value, text]) => new Option(text, value)));
  if (chosen) select.value = chosen;
}

export function onRow(body, act) {
  const handle = (event) => {
    const key = event.target.closest("tr")?.dataset.key;
    if (key !== undefined && (event.type === "click" || event.key === "Enter")) act(key);
  };
  body.addEventListener("click", handle);
  body.addEventListener("keydown", handle);
}

export const colour = (name) =>
  getComputedStyle(document.documentElement).getPropertyValue(`--${name}`);

export const signOf = (value) => (value > 0 ? "up" : value < 0 ? "down" : "muted");

export const compare = (a, b) => (a < b ? -1 : a > b ? 1 : 0);

function resize(parent, size, tag) {
  while (parent.children.length > size) parent.lastChild.remove();
  while (parent.children.length < size) parent.append(document.createElement(tag));
}
