function element(tag, className, parent, properties = {}) {
  return parent.appendChild(Object.assign(document.createElement(tag), {className}, properties))
}

export function render({model}) {
  const root = document.createElement("div")
  const nothing = element("p", "muted", root, {textContent: "There are no runs yet."})
  const table = element("table", "plain", root)
  const head = table.createTHead().insertRow()
  for (const title of ["Name (click to change)", "Kind", "Data", "Started", "Status", ""]) {
    element("th", "", head, {textContent: title})
  }

  // The count makes two equal requests differ, so that both reach the server.
  let count = 0
  const ask = (action, run, more = {}) => (model.request = {action, run: run.id, count: ++count, ...more})

  function drawActions(cell, run, details) {
    const button = (textContent, title, onclick, className = "") =>
      element("button", className, cell, {textContent, title, onclick})
    const confirmDeletion = () => {
      cell.replaceChildren()
      button("Delete for good", "Remove this run and its results.", () => ask("delete", run), "danger")
      button("Keep", "Leave this run as it is.", () => {
        drawActions(cell, run, details)
        cell.lastChild.focus()
      }).focus()
    }

    cell.replaceChildren()
    button("Open", "Go back to this run, with its data and settings.", () => ask("open", run))
    if (!run.active) {
      const label = run.finished ? "Repeat" : "Restart"
      button(label, "Run it again on the same data and settings.", () => ask("repeat", run))
    }
    const toggle = button("Details", "Show its command and its folder.", () => {
      details.hidden = !details.hidden
      toggle.ariaExpanded = !details.hidden
    })
    toggle.ariaExpanded = !details.hidden
    if (run.active) button("Cancel", "Stop this run now.", () => ask("cancel", run), "danger")
    else button("Delete", "Remove this run from the disk.", confirmDeletion, "danger")
  }

  function drawRun(run) {
    const body = document.createElement("tbody")
    const row = element("tr", run.shown ? "shown" : "", body)
    const first = row.insertCell()
    const name = element("input", "", first, {
      value: run.name,
      ariaLabel: "Name of the run",
      maxLength: model.name_length,
      onchange: () => (name.value.trim() ? ask("rename", run, {name: name.value}) : (name.value = run.name)),
    })
    for (const text of [run.choices, run.message]) element("p", "muted small", first, {textContent: text})
    for (const text of [run.kind, run.people, run.started]) row.insertCell().textContent = text
    const status = row.insertCell()
    element("span", `badge ${run.tone}`, status, {textContent: run.status})
    element("span", "muted small", status, {textContent: run.took && ` in ${run.took}`})

    const details = element("tr", "details", body, {hidden: true})
    const cell = element("td", "", details, {colSpan: 6})
    for (const [title, text] of [
      ["The command for the same analysis", run.command],
      ["The folder with its settings, results and log", run.folder],
    ]) {
      element("p", "muted small", cell, {textContent: title})
      element("pre", "", cell, {textContent: text})
    }
    drawActions(row.insertCell(), run, details)
    return body
  }

  // Rows that have not changed stay in place, and with them the focus and any half-typed name.
  let drawn = new Map()
  function draw() {
    const wanted = new Map(
      model.rows.map((run) => {
        const key = JSON.stringify(run)
        return [key, drawn.get(key) ?? drawRun(run)]
      }),
    )
    for (const [key, body] of drawn) if (!wanted.has(key)) body.remove()
    let previous = table.tHead
    for (const body of wanted.values()) {
      if (!body.parentNode) previous.after(body)
      previous = body
    }
    drawn = wanted
    nothing.hidden = wanted.size > 0
    table.hidden = wanted.size === 0
  }

  model.on("rows", draw)
  draw()
  return root
}
