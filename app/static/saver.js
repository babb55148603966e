const KEEP_MS = 60_000 // the browser reads the file some time after the click

export function render({model}) {
  model.on("msg:custom", ({name, data}) => {
    const href = URL.createObjectURL(new Blob([data], {type: "application/octet-stream"}))
    Object.assign(document.createElement("a"), {href, download: name}).click()
    setTimeout(() => URL.revokeObjectURL(href), KEEP_MS)
  })
}
