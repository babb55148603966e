// The lines at the top: what is predicted, where on the path we are, and how to read the values.

import { html, setText } from "locagg/dom.js";
import { format } from "locagg/numbers.js";

const EARLY = 3; // a best iterate this near the start is an answer, not a fault

export function connectHeadline(parts, view) {
  const { scene } = view;
  parts.outcome.textContent = parts.outcome.title = scene.outcome;
  const beatsBaseRate = scene.loss[scene.best - 1] + scene.lossError[scene.best - 1] < 1;
  if (scene.best <= EARLY && beatsBaseRate)
    parts.best.append(": little smoothing suits these data");
  parts.best.title = parts.tuningTitle.title = scene.starMeaning;
  if (scene.shares) parts.tuningTitle.firstChild.textContent = "Tuning of the weights ";
  parts.simulated.hidden = !scene.simulated;
  parts.remarks.hidden = scene.remarks.length === 0;
  parts.remarksTitle.textContent =
    scene.remarks.length === 1 ? "1 remark" : `${scene.remarks.length} remarks`;
  parts.remarksList.append(...scene.remarks.map((remark) => html("li", {}, remark)));
  parts.imageTab.textContent = scene.timeUnit === "Hz" ? "Channel × frequency" : "Channel × time";

  view.watch(["iterate"], () => {
    const { iterate, frame } = view;
    const inUse = frame.active.reduce((sum, on) => sum + on, 0);
    // Only a model on the exact path solves the problem for a penalty.
    const penalty = scene.lambdas ? ` (exact path, λ = ${format(scene.lambdas[iterate - 1])})` : "";
    const position = `iterate ${iterate} of ${scene.iterates.length}${penalty}`;
    parts.facts.textContent = [
      `${scene.participants} participants`,
      position,
      `${inUse} of ${scene.names.length} electrodes in use`,
    ].join(" · ");
    parts.slider.ariaValueText = position;
    parts.best.hidden = iterate !== scene.best;
  });
  view.watch(["quantity"], () => {
    parts.meaning.textContent = view.frame.quantity.meaning;
  });
  view.watch(["iterate", "quantity", "pinned", "tab"], () => {
    const text = shareOnScreen(view);
    parts.share.hidden = !text;
    setText(parts.share, text);
  });
  parts.share.title = scene.shareMeaning;
}

/** How much of the prediction is on screen, where a model is an average of parts. */
function shareOnScreen({ scene, iterate, pinned, quantity, tab }) {
  if (!(scene.shares || pinned?.scene.shares) || quantity === "effect") return "";
  if (quantity === "patterns") return "Patterns are of the whole model";
  const percent = (of, at) => `${Math.round(100 * (of.shares?.[at - 1] ?? 1))}%`;
  const own = percent(scene, iterate);
  const which = tab === "coupling" ? "The weights on the left" : "These weights";
  if (!pinned) return `${which} make ${own} of the prediction`;
  return `Share of the prediction: A ${percent(pinned.scene, pinned.iterate)}, B ${own}`;
}
