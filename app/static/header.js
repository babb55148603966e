function element(tag, className, parent, properties = {}) {
  return parent.appendChild(Object.assign(document.createElement(tag), {className}, properties))
}

export function render({model, view}) {
  const bar = element("div", "bar", document.createDocumentFragment())
  const brand = element("div", "brand", bar)
  element("img", "", brand, {src: model.logo, alt: ""})
  brand.append("locagg")

  const nav = element("nav", "", bar, {ariaLabel: "Steps"})
  let clicks = 0 // so that asking again for the same step is a change
  const buttons = model.steps.map(([name, label, help], index) => {
    const onclick = () => (model.request = {step: name, count: ++clicks})
    const button = element("button", "", nav, {title: help, onclick})
    element("span", "number", button, {textContent: index + 1, ariaHidden: "true"})
    button.append(label)
    return [name, button]
  })

  const status = element("div", "status", bar)
  const study = element("span", "study", status)
  const simulated = element("span", "badge warning", status)
  const activity = element("span", "badge info", status)
  if (model.user) {
    element("a", "", status, {href: "logout", textContent: "Log out", title: model.user})
  }
  element("button", "theme", bar, {
    title: "Switch between light and dark.",
    ariaLabel: "Light or dark",
    onclick: () => dispatchEvent(new Event("themetoggle")),
  })

  const draw = () => {
    for (const [name, button] of buttons) {
      button.ariaCurrent = name === model.step ? "step" : null
      button.classList.toggle("done", model.done.includes(name))
    }
    study.textContent = study.title = model.study
    simulated.textContent = model.simulated ? "simulated data" : ""
    activity.textContent = model.activity
  }
  const showAddress = () => {
    if (model.query) history.replaceState(null, "", location.pathname + model.query.replace(/\?$/, ""))
  }

  model.on(["step", "done", "study", "simulated", "activity"], draw)
  model.on("query", showAddress)
  view.model.document.on_event("connection_lost", () => {
    document.getElementById("offline").hidden = false
  })
  dispatchEvent(new CustomEvent("sessionopen", {detail: view}))
  draw()
  showAddress()
  return bar
}
