// The policy as it is being edited, with undo and redo, and what its moves add up to.
const CORNERS = ["A", "B", "C"];
const same = (a, b) => JSON.stringify(a) === JSON.stringify(b);
const original = {
  cells: editing.grid.map((it) => it[3]),
  cases: editing.cases.map((it) => it.moves),
  priority: editing.priority,
};
const versions = [original];
const undone = [];
const current = () => versions.at(-1);
let lastSaved = original;
let browsing = null; // the list of moves whose choice is the last version, and may still change

function change(edit, list = null) {
  const next = structuredClone(current());
  edit(next);
  if (list !== null && list === browsing) versions.pop();
  const differs = !same(next, current());
  if (differs) versions.push(next);
  browsing = differs ? list : null;
  undone.length = 0;
  refresh();
}

function travel(from, to) {
  if (from.length > (from === versions ? 1 : 0)) to.push(from.pop());
  browsing = null;
  refresh();
}

const undo = () => travel(versions, undone);
const redo = () => travel(undone, versions);
const caseOf = (text) => editing.cases.findIndex((it) => it.name === text);

// With those of a flexible case at every corner.
function movesOf(text, policy = current()) {
  const texts = policy.cases[caseOf(text)] ?? [text];
  return [...new Set(texts.flatMap((it) => it.split(" or ")))];
}

// As `ici lint` finds them: the queues from which no sequence of moves and rules finishes an item.
function stuckQueues(policy) {
  const steps = editing.grid.flatMap((origins, at) =>
    movesOf(policy.cells[at], policy).flatMap((move) =>
      move.split("/").map((into, tx) => [tx, origins[tx], into]),
    ),
  );
  steps.push(...editing.rules);
  return [0, 1].flatMap((tx) => {
    const finishing = new Set([editing.finished]);
    for (const reached of finishing) {
      for (const [side, from, into] of steps)
        if (side === tx && into === reached) finishing.add(from);
    }
    return editing.queues.filter((it) => !finishing.has(it)).map((it) => `${it} at tx${tx + 1}`);
  });
}
