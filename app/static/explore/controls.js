// The slider, the buttons, the switches and the keys.

const PLAY_INTERVAL = 160; // milliseconds per iterate

export function connectControls(parts, view) {
  const { root, slider, toBest, pin, sameScale } = parts;
  const { scene } = view;
  slider.max = scene.iterates.length;
  slider.addEventListener("input", () => view.goTo(+slider.value));
  toBest.addEventListener("click", () => view.goTo(scene.best));
  pin.addEventListener("click", () => {
    view.set({ pinned: view.pinned ? null : { scene, iterate: view.iterate } });
  });
  sameScale.addEventListener("change", () => view.set({ sameScale: sameScale.checked }));
  view.watch(["iterate"], () => (slider.value = view.iterate));
  view.watch(
    ["pinned"],
    () => (pin.textContent = view.pinned ? "Stop comparing" : "Pin to compare"),
  );

  for (const button of root.querySelectorAll("[data-sets]")) {
    const key = button.dataset.sets;
    button.addEventListener("click", () => view.set({ [key]: button.value }));
    view.watch([key], () => (button.ariaPressed = view[key] === button.value));
  }
  connectPlay(parts, view);
}

function connectPlay({ root, play }, view) {
  const last = view.scene.iterates.length;
  let timer;
  const advance = () => {
    if (view.iterate === last || !root.checkVisibility()) view.set({ playing: false });
    else if (view.playing) view.goTo(view.iterate + 1);
  };
  play.addEventListener("click", () => {
    if (!view.playing && view.iterate === last) view.goTo(1);
    view.set({ playing: !view.playing });
  });
  view.watch(["playing"], () => {
    clearInterval(timer);
    if (view.playing) timer = setInterval(advance, PLAY_INTERVAL);
    play.ariaPressed = view.playing;
    play.textContent = view.playing ? "Pause" : "Play";
  });
}

/** The arrow keys move along the path, and with Shift along the time axis. */
export function onKey(event, { root, slider }, view) {
  const step = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
  const [target] = event.composedPath();
  const typing =
    target !== slider && target.matches("input:not([type=checkbox]), select, textarea");
  if (!step || typing || event.altKey || event.ctrlKey || event.metaKey) return;
  if (!root.checkVisibility()) return;
  event.preventDefault();
  event.stopPropagation();
  if (event.shiftKey) view.goToSample(view.sample + step);
  else view.goTo(view.iterate + step);
}
