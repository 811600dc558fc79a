// Editing. Every move on offer comes from `editing`; nothing here judges one.
const byId = (id) => document.getElementById(id);
const same = (a, b) => JSON.stringify(a) === JSON.stringify(b);
const original = {
  cells: editing.options.map((options) => options[0].text),
  cases: editing.cases.map(([, , moves]) => moves),
  priority: editing.priority,
};
const versions = [original];
let lastSaved = original;
let chosen = null;
let together = same(...original.priority);

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

function change(edit) {
  const next = structuredClone(versions.at(-1));
  edit(next);
  versions.push(next);
  refresh();
}

function undo() {
  if (versions.length > 1) versions.pop();
  together &&= same(...versions.at(-1).priority);
  refresh();
}

function described({ text, remark, costs }, toward) {
  const cost = costs && `about ${costs[toward] > 0 ? "+" : ""}${costs[toward].toFixed(3)} slots`;
  const notes = [remark, cost].filter(Boolean).join("; ");
  return notes ? `${text} (${notes})` : text;
}

function caseEditor(at, where) {
  const [name, options] = editing.cases[at];
  const selects = CORNERS.map((corner, which) => {
    const select = element(
      "select",
      { id: `${where}-${at}-${corner}`, ariaLabel: `${name} at ${corner}` },
      ...options.map((it) => new Option(described(it, corner), it.text)),
    );
    select.value = versions.at(-1).cases[at][which];
    select.classList.toggle("changed", select.value !== original.cases[at][which]);
    select.onchange = () => change((it) => (it.cases[at][which] = select.value));
    return element("label", {}, `${corner} `, select);
  });
  return element("fieldset", { className: "case" }, element("legend", {}, name), ...selects);
}

function cellEditor(at) {
  const now = versions.at(-1).cells[at];
  const radios = editing.options[at].map((option, which) => {
    const checked = option.text === now;
    const input = element("input", { type: "radio", name: "move", id: `move-${which}`, checked });
    input.value = option.text;
    input.onchange = () => change((it) => (it.cells[at] = option.text));
    return element("label", {}, input, ` ${described(option, shownRun())}`);
  });
  const inCase = editing.cases.findIndex(([name]) => name === now);
  const estimate = `Costs are estimates: what each use adds to the cheapest sound move, at the
    unedited table's prices toward ${shownRun()}, or toward a flexible case's corner.`;
  return [
    inCase < 0 ? "" : caseEditor(inCase, "cell"),
    element("fieldset", { className: "moves" }, element("legend", {}, "This cell"), ...radios),
    editing.options[at].some((it) => it.costs) ? element("p", {}, estimate) : "",
    element("h2", {}, "Before any edit"),
  ];
}

function priorityEditor(tx) {
  const order = versions.at(-1).priority[tx];
  const entries = order.map((name, at) => {
    const buttons = [["↑", "up", at - 1], ["↓", "down", at + 1]].map(([sign, way, to]) => {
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

function costliest() {
  const entries = editing.costliest[shownRun()]?.map(([at, text]) =>
    element("li", {}, element("button", { onclick: () => cells[at].focus() }, text)),
  );
  if (!entries) return [];
  const heading = `The cells that cost most of the ceiling toward ${shownRun()}, before any edit`;
  const list = entries.length ? element("ol", { id: "costliest" }, ...entries) : "None costs any.";
  return [element("h2", {}, heading), list];
}

function lookOf(options, text) {
  return options.find((it) => it.text === text).look;
}

function refresh() {
  const policy = versions.at(-1);
  const focused = document.activeElement.id;
  cells.forEach((cell, at) => {
    const inCase = editing.cases.findIndex(([name]) => name === policy.cells[at]);
    data[at].looks = { any: lookOf(editing.options[at], policy.cells[at]) };
    for (const [which, text] of (policy.cases[inCase] ?? []).entries()) {
      data[at].looks[CORNERS[which]] = lookOf(editing.cases[inCase][1], text);
    }
    const caseChanged = !same(policy.cases[inCase], original.cases[inCase]);
    cell.classList.toggle("changed", caseChanged || policy.cells[at] !== original.cells[at]);
  });
  draw();
  byId("editor").replaceChildren(...(chosen === null ? [] : cellEditor(chosen)));
  const link = element("input", { type: "checkbox", id: "together", checked: together });
  link.onchange = () => (together = link.checked);
  byId("editors").replaceChildren(
    ...costliest(),
    editing.cases.length ? element("h2", {}, "Flexible cases, by P[t]") : "",
    ...editing.cases.map((_, at) => caseEditor(at, "case")),
    element("h2", {}, "Priorities"),
    element("label", {}, link, " the same at both transmitters"),
    element("div", { className: "orders" }, priorityEditor(0), priorityEditor(1)),
  );
  byId("undo").disabled = versions.length === 1;
  byId("status").textContent = same(policy, lastSaved) ? "" : "There are unsaved changes.";
  byId(focused)?.focus({ preventScroll: true });
}

function save() {
  if (!byId("name").reportValidity()) return;
  const name = byId("name").value;
  const files = filesOf(versions.at(-1), name, !same(versions.at(-1), original));
  const links = Object.entries(files).map(([download, text]) =>
    element("a", { download, href: URL.createObjectURL(new Blob([text])) }, download),
  );
  const diff = `ici diff ${editing.source} ${name}.csv --delta ${editing.delta}`;
  byId("saved").replaceChildren(
    element("p", {}, "Keep these together, under these names: ", ...links.flatMap((it) => [it, " "])),
    element("pre", {}, `ici lint ${name}.csv\n${diff}`),
  );
  links.forEach((link, at) => setTimeout(() => link.click(), 150 * at));
  lastSaved = versions.at(-1);
  refresh();
}

cells.forEach((cell, at) => {
  cell.addEventListener("focus", () => {
    chosen = at;
    byId("editor").replaceChildren(...cellEditor(at));
  });
  cell.addEventListener("keydown", (event) => {
    if (event.key === "Enter") document.querySelector("#editor select, #editor input:checked").focus();
  });
});
byId("editor").addEventListener("keydown", (event) => {
  if (event.key === "Escape") cells[chosen].focus();
});
document.addEventListener("keydown", (event) => {
  const typing = event.target === byId("name");
  if ((event.ctrlKey || event.metaKey) && event.key === "z" && !typing) undo();
});
addEventListener("beforeunload", (event) => {
  if (!same(versions.at(-1), lastSaved)) event.preventDefault();
});
form.addEventListener("change", refresh);
byId("undo").onclick = undo;
byId("save").onclick = save;
byId("name").value = editing.name;
refresh();
