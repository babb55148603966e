// Two slips of the hand that would otherwise do harm anywhere on the page.
{
  // The second half of a double click must not press what has taken the first button's place,
  // such as Cancel after Fit, or "Delete for good" after Delete.
  let first
  addEventListener("click", (event) => {
    const button = event.composedPath().find((node) => node.localName === "button")
    if (event.detail < 2) first = button
    else if (button && button !== first) event.stopPropagation()
  }, {capture: true})

  // A browser leaves the page to open a file that is dropped beside the place for it.
  addEventListener("dragover", (event) => {
    if (event.defaultPrevented || !event.dataTransfer.types.includes("Files")) return
    event.preventDefault()
    event.dataTransfer.dropEffect = "none"
  })
}
