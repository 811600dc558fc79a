const { scenes, queues, words } = story;
const byId = (id) => document.getElementById(id);
let shown = 0;
let marked = story.bit;
let timer = null;
let unfire = () => {};

function element(tag, className, ...children) {
  const made = Object.assign(document.createElement(tag), { className });
  made.append(...children);
  return made;
}

// Text in which each bit can be clicked.
function withBits(text) {
  return text.split(BIT).map((part, at) => {
    if (at % 2 === 0 || !isBit(part)) return part;
    const bit = element("span", part === marked ? "bit followed" : "bit", part);
    bit.onclick = () => follow(part);
    return bit;
  });
}

function chip(name, look = "") {
  const owner = !name.includes("b") ? "user1" : !name.includes("a") ? "user2" : "mixed";
  return element("span", `chip ${owner} ${look}`, ...withBits(name));
}

// A long list is cut short, but never of the marked bit.
function chips({ count, first }, ofMarked, look = () => "") {
  const names = [...first, ...ofMarked.filter((it) => !first.includes(it))];
  const more = count > names.length ? [`and ${count - names.length} more `] : [];
  return [...names.map((name) => chip(name, look(name))), ...more];
}

function fill(card, entries) {
  const rows = entries.flatMap(([term, content]) => [
    Object.assign(element("dt", "", term), { title: words[term] ?? "" }),
    element("dd", "", ...content),
  ]);
  card.querySelector("dl").replaceChildren(...rows);
}

function drawUser(scene, user) {
  const { ready, held, known, waiting } = scene.state;
  const [sent, heard] = [scene.sent[user], scene.heard[user].join("⊕")];
  const fresh = scene.decoded[user].map((it) => it.bit);
  const place = marked && userOf(marked) === user && placeOf(marked, scene.slot);
  const here = (name, isHeld) =>
    place?.queue === name && place.isHeld === isHeld ? [place.item] : [];
  const inQueue = (name) => [
    ...chips(ready[user][name], here(name, false)),
    ...chips(held[user][name], here(name, true), () => "held"),
  ];
  fill(byId(`tx${user + 1}`), [
    ["sent", sent ? [chip(sent, "fresh")] : []],
    ...queues.map((name) => [name, inQueue(name)]),
  ]);
  const hasIt = isKnown(user, marked, scene.slot) ? [marked] : [];
  fill(byId(`rx${user + 1}`), [
    ["heard", heard ? [chip(heard, "fresh")] : []],
    ["knows", chips(known[user], hasIt, (name) => (fresh.includes(name) ? "fresh" : ""))],
    ["waiting", chips(waiting[user], marked ? signalsWith(marked, user, scene.slot) : [])],
  ]);
}

function markCell({ fired, sn }) {
  unfire();
  byId("fired").textContent = fired?.words ?? ": none, since nothing is sent.";
  if (!fired) return;
  const cell = byId("grid").tBodies[0].rows[fired.row].cells[sn];
  const [box, { textContent }] = [cell.closest(".scroll"), cell];
  Object.assign(cell, { textContent: fired.move, className: "fired" });
  unfire = () => Object.assign(cell, { textContent, className: "" });
  box.scrollTo(cell.offsetLeft - box.clientWidth / 2, cell.offsetTop - box.clientHeight / 2);
}

function drawMarked(scene) {
  byId("marked").replaceChildren();
  if (!marked) return;
  const next = scenes[nextEvent(marked, shown)];
  const onward = element("button", "", next ? `Next event: slot ${next.slot}` : "No later event");
  Object.assign(onward, { id: "onward", disabled: !next, onclick: () => follow(marked) });
  byId("marked").append(...withBits(whereabouts(marked, scene.slot)), " ", onward);
}

function show(wanted) {
  shown = Math.max(Math.min(wanted, scenes.length - 1), 0);
  const [scene, isLast] = [scenes[shown], shown === scenes.length - 1];
  byId("at").value = shown;
  byId("number").value = scene.slot;
  byId("slot").textContent = `Slot ${scene.slot}`;
  const line = (kind) => (text) =>
    element("li", /^(Unsound|Lost)/.test(text) ? `${kind} alarm` : kind, ...withBits(text));
  const ending = isLast ? story.ending.map(line("ending")) : [];
  byId("told").replaceChildren(...scene.told.map(line("")), ...ending);
  for (const [name, on] of Object.entries(scene.links)) {
    byId(name).classList.toggle("on", Boolean(on));
    byId(name).classList.toggle("used", Boolean(scene.sent[name[1] - 1]));
  }
  drawUser(scene, 0);
  drawUser(scene, 1);
  drawMarked(scene);
  markCell(scene);
  if (isLast) play(false);
  const bit = marked === story.bit ? "" : `&bit=${marked}`;
  try {
    history.replaceState(null, "", `#slot=${scene.slot}${bit}`);
  } catch {} // a browser limits how often the address may change
}

function play(on) {
  clearInterval(timer);
  timer = on ? setInterval(() => show(shown + 1), 1000 * byId("speed").value) : null;
  byId("play").textContent = on ? "Pause" : "Play";
  if (on && shown === scenes.length - 1) show(0);
}

function goTo(at) {
  play(false);
  show(at);
}

// The story of one bit lacks most slots, so this is the first that is not earlier.
function goToSlot(slot) {
  const at = scenes.findIndex((it) => !(it.slot < slot));
  goTo(at < 0 ? Infinity : at);
}

function follow(bit) {
  marked = bit;
  goTo(Math.max(nextEvent(bit, shown), shown));
}

function readAddress() {
  const address = new URLSearchParams(location.hash.slice(1));
  marked = isBit(address.get("bit")) ? address.get("bit") : story.bit;
  goToSlot(Number(address.get("slot")));
}

const STEPS = { ArrowLeft: -1, ArrowRight: 1, Home: -Infinity, End: Infinity };
document.addEventListener("keydown", (event) => {
  if (event.altKey || event.ctrlKey || event.metaKey) return;
  if (event.key in STEPS && event.target !== byId("number")) goTo(shown + STEPS[event.key]);
  else if (event.key === " ") play(!timer);
  else return;
  event.preventDefault();
});
// Or Space would also press the button that was clicked last.
document.addEventListener("keyup", (event) => event.key === " " && event.preventDefault());
byId("back").onclick = () => goTo(shown - 1);
byId("next").onclick = () => goTo(shown + 1);
byId("play").onclick = () => play(!timer);
byId("speed").onchange = () => play(Boolean(timer));
byId("at").max = scenes.length - 1;
byId("at").oninput = () => goTo(byId("at").valueAsNumber);
byId("number").onfocus = () => play(false);
byId("number").onchange = () => goToSlot(byId("number").valueAsNumber);
byId("table").ontoggle = () => markCell(scenes[shown]);
byId("table").open = matchMedia("(min-width: 50rem)").matches;
for (const kind of ["pageshow", "hashchange"]) addEventListener(kind, readAddress);
readAddress();
