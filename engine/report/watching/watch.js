const { scenes, bit, queues } = JSON.parse(document.getElementById("data").textContent);
const byId = (id) => document.getElementById(id);
const slider = byId("at");
const SECONDS_A_SLOT = 2;
let timer = null;

function element(tag, text, ...classes) {
  const made = document.createElement(tag);
  made.textContent = text;
  made.classList.add(...classes.filter(Boolean));
  return made;
}

function chip(name, ...classes) {
  const owner = !name.includes("b") ? "user1" : !name.includes("a") ? "user2" : "mixed";
  return element("span", name, owner, name.split("⊕").includes(bit) && "followed", ...classes);
}

function chips({ count, first }, look = () => "") {
  const more = count > first.length ? [`and ${count - first.length} more `] : [];
  return [...first.map((name) => chip(name, look(name))), ...more];
}

function fill(card, entries) {
  const rows = entries.flatMap(([term, content]) => {
    const details = element("dd", "");
    details.append(...content);
    return [element("dt", term), details];
  });
  byId(card)
    .querySelector("dl")
    .replaceChildren(...rows);
}

function drawUser(scene, user) {
  const { ready, held, known, waiting } = scene.state;
  const [sent, heard] = [scene.sent[user], scene.heard[user].join("⊕")];
  const fresh = scene.decoded[user].map((it) => it.bit);
  const inQueue = (name) => [...chips(ready[user][name]), ...chips(held[user][name], () => "held")];
  fill(`tx${user + 1}`, [
    ["sent", sent ? [chip(sent, "fresh")] : []],
    ...queues.map((name) => [name, inQueue(name)]),
  ]);
  fill(`rx${user + 1}`, [
    ["heard", heard ? [chip(heard, "fresh")] : []],
    ["knows", chips(known[user], (name) => fresh.includes(name) && "fresh")],
    ["waiting", chips(waiting[user])],
  ]);
}

function markCell(scene) {
  document.querySelector(".fired")?.classList.remove("fired");
  if (scene.row === null) return;
  const cell = byId("grid").tBodies[0].rows[scene.row].cells[scene.sn];
  const box = cell.closest(".scroll");
  cell.classList.add("fired");
  box.scrollTo(cell.offsetLeft - box.clientWidth / 2, cell.offsetTop - box.clientHeight / 2);
}

function show(wanted) {
  const at = Math.max(Math.min(wanted, scenes.length - 1), 0);
  const scene = scenes[at];
  slider.value = at;
  byId("slot").textContent = `Slot ${scene.slot}`;
  byId("told").replaceChildren(...scene.told.map((it) => element("li", it)));
  for (const [name, on] of Object.entries(scene.links)) {
    byId(name).classList.toggle("on", Boolean(on));
    byId(name).classList.toggle("used", Boolean(scene.sent[name[1] - 1]));
  }
  drawUser(scene, 0);
  drawUser(scene, 1);
  markCell(scene);
  if (at === scenes.length - 1) play(false);
}

function play(on) {
  clearInterval(timer);
  timer = on ? setInterval(() => show(slider.valueAsNumber + 1), 1000 * SECONDS_A_SLOT) : null;
  byId("play").textContent = on ? "Pause" : "Play";
  if (on && slider.valueAsNumber === scenes.length - 1) show(0);
}

function step(by) {
  play(false);
  show(slider.valueAsNumber + by);
}

const STEPS = { ArrowLeft: -1, ArrowRight: 1, Home: -Infinity, End: Infinity };
document.addEventListener("keydown", (event) => {
  if (event.altKey || event.ctrlKey || event.metaKey) return;
  if (event.key in STEPS) step(STEPS[event.key]);
  else if (event.key === " " && event.target.tagName !== "BUTTON") play(!timer);
  else return;
  event.preventDefault();
});
byId("back").onclick = () => step(-1);
byId("next").onclick = () => step(1);
byId("play").onclick = () => play(!timer);
slider.oninput = () => step(0);
slider.max = scenes.length - 1;
show(0);
