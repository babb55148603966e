// Runs before the first paint, so that a dark page never flashes white.
{
  const root = document.documentElement
  const system = matchMedia("(prefers-color-scheme: dark)")

  const apply = () => {
    root.dataset.theme = localStorage.getItem("locagg-theme") ?? (system.matches ? "dark" : "light")
    // A canvas reads the CSS variables only when it is painted.
    for (const view of window.Bokeh?.index?.all_views() ?? []) {
      if (view.model.renderers && view.request_repaint) view.request_repaint()
    }
    dispatchEvent(new Event("themechange"))
  }

  addEventListener("themetoggle", () => {
    localStorage.setItem("locagg-theme", root.dataset.theme === "dark" ? "light" : "dark")
    apply()
  })
  system.addEventListener("change", apply)
  apply()
}
