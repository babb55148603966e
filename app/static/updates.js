// Bokeh builds new views in several turns of the event loop, and throws if an update from the
// server reaches one before it is drawn. So updates wait, in order, while views are being built.
// A view's own `ready` is no guide: it stays pending for good once a repaint has been superseded.
addEventListener("sessionopen", ({detail: view}) => {
  const session = view.model.document
  const apply = session.apply_json_patch.bind(session)
  const waiting = []
  let building = 0

  const flush = () => {
    while (waiting.length && !building) {
      try {
        apply(...waiting.shift())
      } catch (error) {
        reportError(error)
      }
    }
  }
  session.apply_json_patch = (...update) => {
    waiting.push(update)
    flush()
  }

  let layout = view // becomes the base class of all layouts
  while (Object.getPrototypeOf(layout).build_child_views) layout = Object.getPrototypeOf(layout)
  const build = layout.build_child_views
  if (!build) return
  layout.build_child_views = async function () {
    building++
    try {
      return await build.call(this)
    } finally {
      // The caller draws the views as soon as it has them, which is before any timer.
      setTimeout(() => {
        building--
        flush()
      })
    }
  }
}, {once: true})
