// The participants table, with a box to tick for each person who is included.

const QUIET = 400; // milliseconds; several quick ticks lead to one reading of the study

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

export function render({ model, el }) {
  const table = element("table", { className: "plain", ariaLabel: "Participants" });
  const boxes = () => [...table.querySelectorAll("input")];
  let timer = null;

  const row = ([id, ...cells]) => {
    const box = element("input", { type: "checkbox", value: id, ariaLabel: `Include ${id}` });
    const first = element("td", {}, element("label", {}, box, id));
    return element("tr", {}, first, ...cells.map((cell) => element("td", { title: cell }, cell)));
  };
  let shown;
  const fill = () => {
    const { header, rows } = model.table;
    const out = new Set(timer === null ? model.table.excluded : unticked());
    const content = JSON.stringify([header, rows]);
    if (content !== shown) {
      const focused = boxes().find((box) => box.matches(":focus"))?.value;
      const titles = element("tr", {}, ...header.map((title) => element("th", {}, title)));
      table.replaceChildren(element("thead", {}, titles), element("tbody", {}, ...rows.map(row)));
      boxes()
        .find((box) => box.value === focused)
        ?.focus();
      shown = content;
    }
    for (const box of boxes()) box.checked = !out.has(box.value);
  };
  const unticked = () =>
    boxes()
      .filter((box) => !box.checked)
      .map((box) => box.value);

  table.addEventListener("change", () => {
    clearTimeout(timer);
    timer = setTimeout(() => {
      timer = null;
      model.send_msg(unticked());
    }, QUIET);
  });
  model.on("table", fill);
  fill();
  el.append(element("div", { className: "scroller people" }, table));
}
