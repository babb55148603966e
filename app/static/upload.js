// Sends files to app/upload.py in pieces, each after the answer to the one before.

const PIECE_BYTES = 2_000_000;

/** The [path, file] of everything in a dropped file or folder. */
async function filesIn(entry) {
  if (entry.isFile) {
    const file = await new Promise((resolve, reject) => entry.file(resolve, reject));
    return [[entry.fullPath.slice(1), file]];
  }
  const [reader, found] = [entry.createReader(), []];
  for (;;) {
    const batch = await new Promise((resolve, reject) => reader.readEntries(resolve, reject));
    if (batch.length === 0) return found;
    found.push(...(await Promise.all(batch.map(filesIn))).flat());
  }
}

async function send(files, ask, progress, cancelled) {
  await ask({ sizes: files.map(([name, file]) => [name, file.size]) });
  Object.assign(progress, { max: files.reduce((sum, [, file]) => sum + file.size, 1), value: 0 });
  for (const [name, file] of files) {
    for (let start = 0; start === 0 || start < file.size; start += PIECE_BYTES) {
      if (cancelled()) return ask({ cancel: true });
      const piece = await file.slice(start, start + PIECE_BYTES).arrayBuffer();
      await ask({ name, piece });
      progress.value += piece.byteLength;
    }
  }
  return ask({ done: true });
}

export function render({ model, el }) {
  el.innerHTML = model.esm_constants.template;
  const find = (selector) => el.querySelector(selector);
  const [drop, sending, problem] = [".drop", ".sending", ".notice"].map(find);
  find(".limit").textContent = model.limit;

  let answer;
  model.on("msg:custom", (reply) => answer(reply));
  const ask = (message) =>
    new Promise((resolve, reject) => {
      answer = ({ error }) => (error ? reject(new Error(error)) : resolve());
      model.send_msg(message);
    });

  let cancelled;
  find(".cancel").addEventListener("click", () => (cancelled = true));
  const showBusy = (busy) => ([sending.hidden, find(".idle").hidden] = [!busy, busy]);
  const upload = async (files) => {
    if (!sending.hidden) return;
    [cancelled, problem.hidden] = [false, true];
    showBusy(true);
    try {
      await send(await files, ask, find("progress"), () => cancelled);
    } catch (error) {
      Object.assign(problem, { textContent: error.message, hidden: false });
    }
    showBusy(false);
  };

  for (const input of el.querySelectorAll("input")) {
    find(`[data-opens=${input.name}]`).addEventListener("click", () => input.click());
    input.addEventListener("change", () => {
      upload([...input.files].map((file) => [file.webkitRelativePath || file.name, file]));
      input.value = "";
    });
  }
  for (const type of ["dragover", "dragleave", "drop"]) {
    drop.addEventListener(type, (event) => {
      event.preventDefault();
      drop.classList.toggle("over", type === "dragover");
    });
  }
  drop.addEventListener("drop", ({ dataTransfer }) => {
    const entries = [...dataTransfer.items].map((item) => item.webkitGetAsEntry()).filter(Boolean);
    upload(Promise.all(entries.map(filesIn)).then((found) => found.flat()));
  });
}
