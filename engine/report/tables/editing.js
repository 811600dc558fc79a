// The editors. Every move on offer comes from `editing`; nothing here judges one.
const byId = (id) => document.getElementById(id);
const UNFOLDED = 3;
let chosen = null;
let onEntering = null; // how many versions there were when the focus entered the cell's editor
let together = same(...original.priority);

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

function percent(share) {
  const size = Math.abs(100 * share).toFixed(1);
  return size === "0.0" ? "0" : `${share > 0 ? "+" : "−"}${size}%`;
}

const byCorner = (shares, shown) => CORNERS.map((at) => `${at} ${shown(shares[at])}`).join(", ");
const atBest = (share) => (percent(share).startsWith("+") ? "≤\u00a0" : "") + percent(share);

// What was open stays open when it is drawn again.
function folded(id, entries, words) {
  if (!entries.length) return "";
  const summary = element("summary", {}, `${entries.length} more ${words}`);
  return element("details", { id, open: byId(id)?.open }, summary, ...entries);
}

function caseEditor(at, where) {
  const { name, options, moves } = editing.cases[at];
  const selects = CORNERS.map((corner, which) => {
    const choices = options.map(({ text, remark, effect }) => {
      const notes = [remark, effect && `ceiling ${atBest(effect[corner])}`].filter(Boolean);
      return new Option(notes.length ? `${text} (${notes.join("; ")})` : text, text);
    });
    if (moves[which].includes(" or ")) choices.unshift(new Option(moves[which]));
    const id = `${where}-${at}-${corner}`;
    const select = element("select", { id, ariaLabel: `${name} at ${corner}` }, ...choices);
    select.value = current().cases[at][which];
    select.classList.toggle("changed", select.value !== moves[which]);
    select.onchange = () => change((it) => (it.cases[at][which] = select.value), id);
    return element("label", {}, `${corner} `, select);
  });
  return element("fieldset", { className: "case" }, element("legend", {}, name), ...selects);
}

function cellEditor(at) {
  const place = editing.places[at];
  const [now, was] = [current().cells[place], original.cells[place]];
  const offered = movesOf(now);
  const write = (text, list) => change((it) => (it.cells[place] = text), list);
  const row = ({ text, remark, effect }, which) => {
    const id = `move-${which}`;
    const input = element("input", { type: "radio", name: "move", id, checked: text === now });
    input.value = text;
    input.onchange = () => write(text, `cell-${at}`);
    const has = offered.includes(text);
    const word = has ? "remove" : "add";
    const button = element("button", { id: `or-${which}`, ariaLabel: `${word} ${text}` }, word);
    button.hidden = !text.includes("/") || (has && offered.length === 1);
    button.onclick = () =>
      write((has ? offered.filter((it) => it !== text) : [...offered, text]).join(" or "));
    const notes = [remark, effect && byCorner(effect, atBest)].filter(Boolean).join("; ");
    const label = element("label", {}, input, ` ${text}`, element("small", {}, notes));
    return element("div", { className: has ? "move offered" : "move" }, label, button);
  };
  const whole =
    was.includes("/") && !was.includes(" or ") ? [] : [{ text: was, remark: "as it was" }];
  const options = [...whole, ...editing.options[at]];
  const rows = options.map(row);
  const kept = movesOf(was, original);
  const first = (which) => which < UNFOLDED + whole.length || kept.includes(options[which].text);
  const rest = folded(
    `more-${at}`,
    rows.filter((_, which) => !first(which)),
    "moves",
  );
  if (rest && rest.querySelector(".offered")) rest.open = true;
  const legend = element("legend", {}, `This cell: ${now}`);
  const meaning = `Percentages: the unedited table's ceiling, if this were the cell's only move.
    The table itself may fare worse.`;
  return [
    element(
      "fieldset",
      { className: "moves" },
      legend,
      ...rows.filter((_, which) => first(which)),
      rest,
    ),
    caseOf(now) < 0 ? "" : caseEditor(caseOf(now), "cell"),
    options.some((it) => it.effect) ? element("small", {}, meaning) : "",
    same(current(), original) ? "" : element("h2", {}, "Before any edit"),
  ];
}

function priorityEditor(tx) {
  const order = current().priority[tx];
  const entries = order.map((name, at) => {
    const buttons = [
      ["↑", "up", at - 1],
      ["↓", "down", at + 1],
    ].map(([sign, way, to]) => {
      const id = `${way}-${tx}-${original.priority[0].indexOf(name)}`;
      const button = element("button", { id, ariaLabel: `${name} ${way} at tx${tx + 1}` }, sign);
      const moved = order.map((it, place) => (place === at ? order[to] : place === to ? name : it));
      const edit = (it) => (together ? (it.priority = [moved, moved]) : (it.priority[tx] = moved));
      button.onclick = () => to in order && change(edit);
      return button;
    });
    const className = name === original.priority[tx][at] ? "" : "changed";
    return element("li", {}, ...buttons, element("span", { className }, name));
  });
  return element("div", {}, `tx${tx + 1}`, element("ol", {}, ...entries));
}

function suggestions() {
  if (!editing.suggestions) return [];
  const entries = editing.suggestions.map((it, which) => {
    const applied = current().cells[it.place] === it.cell;
    const apply = element(
      "button",
      { id: `apply-${which}`, disabled: applied },
      applied ? "Applied" : "Apply",
    );
    apply.onclick = () => change((policy) => (policy.cells[it.place] = it.cell));
    const where = element("button", { className: "link" }, `${it.tx1},${it.tx2} SN${it.sn}`);
    where.onclick = () => cells[editing.places.indexOf(it.place)].focus();
    const outcome = element("b", { className: it.at_risk.length ? "risk" : "" }, it.outcome);
    const figures = `Tried: ${byCorner(it.tried, percent)}. Ceiling: ${byCorner(it.ceiling, percent)}.`;
    return element(
      "div",
      { className: "suggestion" },
      apply,
      where,
      `: add ${it.also}; `,
      outcome,
      element("small", {}, figures),
    );
  });
  const how = entries.length
    ? `Each was tried alone, in a short run to the boundary at δ = ${editing.delta}. Together they may do worse.`
    : "No single cell costs any of the ceiling.";
  const rest = folded("more-suggestions", entries.slice(UNFOLDED), "suggestions");
  return [
    element("h2", {}, "Suggestions"),
    element("p", {}, how),
    ...entries.slice(0, UNFOLDED),
    rest,
  ];
}

function lookOf(options, text) {
  const looks = text.split(" or ").map((move) => options.find((it) => it.text === move)?.look);
  if (looks.length === 1) return looks[0];
  return ["choice", looks.map((it) => it[1]).join(" <em>or</em> ")];
}

function refresh() {
  const policy = current();
  const focused = document.activeElement.id;
  cells.forEach((cell, at) => {
    const text = policy.cells[editing.places[at]];
    const inCase = caseOf(text);
    const options = [
      ...editing.options[at],
      ...editing.cases.flatMap((it) => (it.look.length ? it.options : [])),
    ];
    data[at].looks = { any: editing.cases[inCase]?.look ?? lookOf(options, text) };
    for (const [which, moves] of (policy.cases[inCase] ?? []).entries()) {
      data[at].looks[CORNERS[which]] = lookOf(options, moves);
    }
    const caseChanged = !same(policy.cases[inCase], original.cases[inCase]);
    cell.classList.toggle("changed", caseChanged || text !== original.cells[editing.places[at]]);
  });
  draw();
  together &&= same(...policy.priority);
  byId("editor").replaceChildren(...(chosen === null ? [] : cellEditor(chosen)));
  const link = element("input", { type: "checkbox", id: "together", checked: together });
  link.onchange = () => (together = link.checked);
  byId("suggestions").replaceChildren(...suggestions());
  byId("editors").replaceChildren(
    editing.cases.length ? element("h2", {}, "Flexible cases, by P[t]") : "",
    ...editing.cases.map((_, at) => caseEditor(at, "case")),
    element("h2", {}, "Priorities"),
    element("label", {}, link, " the same at both transmitters"),
    element("div", { className: "orders" }, priorityEditor(0), priorityEditor(1)),
  );
  const stuck = stuckQueues(policy).join(", ");
  byId("stuck").textContent =
    stuck && `No way out: an item in ${stuck} can never reach ${editing.finished}.`;
  byId("undo").disabled = versions.length === 1;
  byId("redo").disabled = !undone.length;
  byId("status").textContent = same(policy, lastSaved) ? "" : "There are unsaved changes.";
  byId(focused)?.focus({ preventScroll: true });
}

cells.forEach((cell, at) => {
  cell.addEventListener("focus", () => {
    [chosen, onEntering, browsing] = [at, versions.length, null];
    byId("editor").replaceChildren(...cellEditor(at));
    cell.scrollIntoView({ block: "nearest", inline: "nearest" }); // on a phone, above the editor
  });
  cell.addEventListener("keydown", (event) => {
    if (event.key !== "Enter") return;
    (
      document.querySelector("#editor input:checked") ?? document.querySelector("#editor input")
    ).focus();
  });
});
byId("editor").addEventListener("keydown", (event) => {
  if (event.key === "Escape") while (versions.length > onEntering) undo();
  if (event.key === "Escape" || (event.key === "Enter" && event.target.name === "move"))
    cells[chosen].focus();
});
// Escape cancels only what was done in the cell's editor.
for (const id of ["suggestions", "editors"]) {
  for (const kind of ["click", "change"])
    byId(id).addEventListener(kind, () => (onEntering = versions.length));
}
document.addEventListener("keydown", (event) => {
  if (!(event.ctrlKey || event.metaKey) || event.target === byId("name")) return;
  const action = { z: event.shiftKey ? redo : undo, y: redo }[event.key.toLowerCase()];
  if (action) event.preventDefault();
  action?.();
});
addEventListener("beforeunload", (event) => {
  if (!same(current(), lastSaved)) event.preventDefault();
});
form.addEventListener("change", refresh);
byId("undo").onclick = undo;
byId("redo").onclick = redo;
byId("save").onclick = save;
byId("name").value = editing.name;
refresh();
