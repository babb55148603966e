// The rows of the folder browser.

export function render({ model, el }) {
  const list = Object.assign(document.createElement("div"), { className: "scroller listing" });
  Object.assign(list, { role: "group", ariaLabel: "Contents of the folder" });

  const row = ([name, isFolder]) => {
    const button = document.createElement("button");
    Object.assign(button, { textContent: name, className: isFolder ? "folder" : "file" });
    // People double-click folders, and mean one step.
    button.addEventListener("click", ({ detail }) => detail < 2 && model.send_msg(name));
    return button;
  };
  const select = () => {
    for (const button of list.querySelectorAll(".file")) {
      button.ariaPressed = button.textContent === model.selected;
    }
  };
  let shown;
  const fill = () => {
    const content = JSON.stringify([model.entries, model.footer]);
    if (content === shown) return;
    shown = content;
    const hadFocus = list.matches(":focus-within");
    const footer = Object.assign(document.createElement("p"), { textContent: model.footer });
    list.replaceChildren(...model.entries.map(row), footer);
    list.scrollTop = 0;
    if (hadFocus) list.firstChild.focus();
    select();
  };

  model.on(["entries", "footer"], fill);
  model.on("selected", select);
  fill();
  el.append(list);
}
