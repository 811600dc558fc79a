// The four files of an edited policy, laid out as `ici` writes them.
const CORNERS = ["A", "B", "C"];

function csv(rows) {
  const field = (value) => {
    const text = /^\s*[=+\-@]/.test(value) ? `'${value}` : String(value); // never a formula
    return /[",\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
  };
  return rows.map((row) => row.map(field).join(",") + "\n").join("");
}

function filesOf(policy, name, changed) {
  const grid = editing.grid.map((row) => [...row]);
  editing.places.forEach(([row, column], at) => (grid[row][column] = policy.cells[at]));
  const [first, second] = policy.priority;
  const priority = first.every((it, at) => it === second[at])
    ? [["priority", "queue"], ...first.map((it, at) => [at + 1, it])]
    : [["priority", "tx1", "tx2"], ...first.map((it, at) => [at + 1, it, second[at]])];
  const text = JSON.stringify;
  const cases = editing.cases.map(([label], at) => {
    const moves = CORNERS.map((corner, which) => `"${corner}": ${text(policy.cases[at][which])}`);
    return `\n    ${text(label)}: {${moves.join(", ")}}`;
  });
  const settings = `${changed ? editing.settings.edited : editing.settings.unchanged}
  "priority": "${name}_priority.csv",
  "queues": "${name}_queues.json",
  "flexible": {${cases.join(",")}${cases.length ? "\n  " : ""}}
}
`;
  return {
    [`${name}.csv`]: csv(grid),
    [`${name}.json`]: settings,
    [`${name}_priority.csv`]: csv(priority),
    [`${name}_queues.json`]: editing.queues,
  };
}
