// Presses the arrow keys back and forth, once a frame, and returns the milliseconds of each step.
async (root, along) => {
  const painted = () => new Promise((resolve) => requestAnimationFrame(() => setTimeout(resolve)));
  const slider = root.querySelector("[data-part=slider]");
  const shown = () => root.querySelector(".area .cursor").innerHTML + slider.ariaValueText;
  slider.value = 1;
  slider.dispatchEvent(new Event("input"));
  await painted();

  const steps = [];
  for (let step = 0; step < 120; step++) {
    const key = Math.floor(step / 30) % 2 ? "ArrowLeft" : "ArrowRight";
    const press = { key, shiftKey: along === "time", bubbles: true, composed: true };
    const [before, start] = [shown(), performance.now()];
    root.dispatchEvent(new KeyboardEvent("keydown", press));
    await painted();
    if (shown() !== before) steps.push(performance.now() - start);
  }
  if (steps.length < 60) throw new Error("the keys did not move the view");
  return steps;
}
