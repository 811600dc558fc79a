// An edited policy as one file, laid out as `ici` writes it.
function oneFile(policy, changed) {
  const text = JSON.stringify;
  const flat = (list) => `[${list.map((it) => text(it)).join(", ")}]`;
  const block = ([open, close], lines) =>
    lines.length ? `${open}\n    ${lines.join(",\n    ")}\n  ${close}` : open + close;
  const [first, second] = policy.priority;
  const priority = same(first, second)
    ? block(
        "[]",
        first.map((it) => text(it)),
      )
    : block("{}", [`"tx1": ${flat(first)}`, `"tx2": ${flat(second)}`]);
  const cases = editing.cases.map(({ name }, at) => {
    const moves = CORNERS.map((corner, which) => `"${corner}": ${text(policy.cases[at][which])}`);
    return `${text(name)}: {${moves.join(", ")}}`;
  });
  const grid = editing.grid.map(([tx1, tx2, sn], at) => flat([tx1, tx2, sn, policy.cells[at]]));
  const [start, queues] = changed ? editing.text.edited : editing.text.unchanged;
  return `${start}
  "priority": ${priority},${queues}
  "flexible": ${block("{}", cases)},
  "grid": ${block("[]", grid)}
}
`;
}

// A browser renames a download whose name is taken, and does not tell the page. With a mark of the
// content in the name, a file that has the name already is this very policy.
function mark(text) {
  let hash = 0x811c9dc5; // FNV-1a
  for (const byte of new TextEncoder().encode(text)) hash = Math.imul(hash ^ byte, 0x01000193);
  return (hash >>> 0).toString(36).padStart(7, "0");
}

function save() {
  if (!byId("name").reportValidity()) return;
  const text = oneFile(current(), !same(current(), original));
  const download = `${byId("name").value}-${mark(text)}.json`;
  const link = element("a", { download, href: URL.createObjectURL(new Blob([text])) }, download);
  const diff = `ici diff ${editing.source} ${download} --delta ${editing.delta}`;
  byId("saved").replaceChildren(
    element("p", {}, "Saved as ", link, ". Move it to the folder that you work in, and run:"),
    element("pre", {}, `ici lint ${download}\n${diff}`),
  );
  link.click();
  lastSaved = current();
  refresh();
}
