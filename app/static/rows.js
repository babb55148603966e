// A table in which one row is chosen, by a click or with the arrow keys. Headings sort it.

const order = new Intl.Collator("en", { numeric: true });

function compare(a, b) {
  const [x, y] = [a, b].map((text) => Number(text.replace("−", "-").replace("%", "") || NaN));
  return Number.isNaN(x - y) ? order.compare(a, b) : x - y;
}

export function render({ model, el }) {
  const table = Object.assign(document.createElement("table"), { className: "plain" });
  const [titles, body] = [table.createTHead().insertRow(), table.createTBody()];
  table.ariaLabel = model.title;

  const rows = model.rows.map((cells, index) => {
    const row = body.insertRow();
    for (const text of cells) Object.assign(row.insertCell(), { textContent: text, title: text });
    row.onfocus = () => (model.chosen = index);
    row.onkeydown = (event) => {
      const next = { ArrowUp: row.previousSibling, ArrowDown: row.nextSibling }[event.key];
      if (next) event.preventDefault();
      next?.focus();
    };
    return row;
  });

  for (const [column, text] of model.header.entries()) {
    const title = titles.appendChild(document.createElement("th"));
    const button = title.appendChild(document.createElement("button"));
    Object.assign(button, { textContent: text, title: "Sort by this column." });
    button.onclick = () => {
      const sign = title.ariaSort === "ascending" ? -1 : 1;
      for (const other of titles.cells) other.ariaSort = null;
      title.ariaSort = sign > 0 ? "ascending" : "descending";
      const cell = (row) => row.cells[column].textContent;
      body.append(...[...rows].sort((a, b) => sign * compare(cell(a), cell(b))));
    };
  }

  const mark = () => {
    for (const [index, row] of rows.entries()) {
      row.ariaCurrent = String(index === model.chosen);
      row.tabIndex = index === model.chosen ? 0 : -1;
    }
  };
  model.on("chosen", mark);
  mark();
  const scroller = Object.assign(document.createElement("div"), { className: "scroller" });
  scroller.append(table);
  el.append(scroller);
}
