"use strict";
// The labels and accounts are HTML in which users' text has been escaped already.
const { cells: data, changes, editing } = JSON.parse(document.getElementById("data").textContent);
const cells = [...document.querySelectorAll("#grid td")];
const form = document.querySelector("form");
const panel = document.querySelector("aside");
const COLUMNS = 16;
const DECADES_SHADED = 3;

function shownRun() {
  const run = Object.keys(data[0].fired ?? {}); // a diff has run toward one point only
  return run.includes(form.elements.corner.value) ? form.elements.corner.value : run.at(-1);
}

function draw() {
  const corner = form.elements.corner.value;
  const toward = shownRun();
  for (const name of ["notation", "shading"]) {
    document.body.classList.toggle(name, Boolean(form.elements[name]?.checked));
  }
  const most = Math.max(...data.map((it) => it.fired?.[toward] ?? 0));
  cells.forEach((cell, at) => {
    const { looks, fired, costs } = data[at];
    [cell.dataset.kind, cell.innerHTML] = looks[corner] ?? looks.any;
    if (fired) {
      const shade = 1 + Math.log10(fired[toward] / most) / DECADES_SHADED;
      cell.style.setProperty("--fired", shade > 0 ? shade : 0);
      cell.classList.toggle("costly", costs.includes(toward));
    }
  });
}

function choose(at) {
  for (const cell of cells) {
    cell.tabIndex = -1;
    cell.removeAttribute("aria-selected");
  }
  cells[at].tabIndex = 0;
  cells[at].setAttribute("aria-selected", "true");
  document.getElementById("account").innerHTML = data[at].account;
}

function reveal(at) {
  panel.hidden = false;
  cells[at].focus();
  cells[at].scrollIntoView({ block: "nearest", inline: "nearest" }); // on a phone, above the panel
}

function step(at, key) {
  const column = at % COLUMNS;
  return {
    ArrowLeft: column > 0 ? at - 1 : at,
    ArrowRight: column < COLUMNS - 1 ? at + 1 : at,
    ArrowUp: at - COLUMNS,
    ArrowDown: at + COLUMNS,
    Home: at - column,
    End: at - column + COLUMNS - 1,
  }[key];
}

cells.forEach((cell, at) => {
  cell.addEventListener("focus", () => choose(at));
  cell.addEventListener("keydown", (event) => {
    const target = step(at, event.key);
    if (target !== undefined) {
      event.preventDefault();
      cells[target]?.focus();
    }
    if (event.key === "Enter" || event.key === "Escape") panel.hidden = event.key === "Escape";
  });
  cell.addEventListener("click", () => reveal(at));
});
document.querySelectorAll("#changes tbody tr").forEach((row, which) => {
  row.tabIndex = 0;
  row.onclick = () => reveal(changes[which]);
  row.onkeydown = (event) => event.key === "Enter" && row.click();
});
document.getElementById("close").onclick = () => {
  panel.hidden = true;
  document.querySelector("[aria-selected]")?.focus();
};
cells[0].tabIndex = 0;
form.addEventListener("change", draw);
addEventListener("pageshow", draw); // a browser may have put the switches back
draw();
