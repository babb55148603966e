// The picked electrodes: how they are marked, their list, and the tooltip that names an electrode.

import { html } from "locagg/dom.js";
import { signed } from "locagg/numbers.js";
import { VALUES } from "locagg/view.js";

/** The electrodes to highlight, each with the class that gives it its colour. */
export function marked({ scene, picked, hovered }) {
  const marks = picked.map(({ channel, color }) => ({ channel, style: `pick pick-${color}` }));
  if (hovered !== null && !picked.some(({ channel }) => channel === hovered)) {
    marks.unshift({ channel: hovered, style: "hovered" });
  }
  return marks.map((mark) => ({ ...mark, name: scene.names[mark.channel] }));
}

export function connectPicks({ pick, chips }, view) {
  const { names, channels } = view.scene;
  const byName = (a, b) => names[a].localeCompare(names[b], "en", { numeric: true });
  pick.append(...channels.toSorted(byName).map((value) => html("option", { value }, names[value])));
  pick.addEventListener("change", () => {
    const channel = +pick.value;
    if (!view.picked.some((picked) => picked.channel === channel)) view.togglePick(channel);
    pick.value = "";
  });

  view.watch(["picked"], () => {
    const buttons = view.picked.map(({ channel, color }) => {
      const attributes = {
        class: `chip pick-${color}`,
        title: "Stop highlighting this electrode.",
      };
      const chip = html("button", attributes, html("b", {}, names[channel]), html("span"));
      chip.addEventListener("click", () => view.togglePick(channel));
      return chip;
    });
    chips.replaceChildren(...buttons);
  });
  view.watch([...VALUES, "sample", "picked"], () => {
    view.picked.forEach(({ channel }, index) => {
      chips.children[index].lastChild.textContent = signed(view.frame.trace(channel)[view.sample]);
    });
  });
}

/** While the pointer is over `element`, highlight what `find` returns: {channel, text} or null. */
export function hoverOver(element, tooltip, view, find) {
  const show = (found, event) => {
    view.set({ hovered: found?.channel ?? null });
    tooltip.hidden = !found;
    if (!found) return;
    const box = tooltip.parentElement.getBoundingClientRect();
    const [x, y] = [event.clientX - box.left, event.clientY - box.top];
    const side = x > box.width - 280 ? "calc(-100% - 12px)" : "12px";
    tooltip.textContent = found.text;
    tooltip.style.transform = `translate(${x}px, ${y + 14}px) translateX(${side})`;
  };
  element.addEventListener("pointermove", (event) =>
    show(event.buttons ? null : find(event), event),
  );
  element.addEventListener("pointerleave", () => show(null));
}
