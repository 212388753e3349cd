// Sorting tables, and stacking those that are too wide for the screen.

function sortBy(heading) {
  const body = heading.closest("table").tBodies[0];
  const was = heading.getAttribute("aria-sort");
  const descending = was ? was === "ascending" : heading.classList.contains("n");
  for (const other of heading.parentNode.cells) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", descending ? "descending" : "ascending");
  const keys = new Map([...body.rows].map((row) => [row, row.cells[heading.cellIndex].textContent]));
  const number = (row) => parseFloat(keys.get(row).replaceAll(",", "")) || 0;
  const { compare } = new Intl.Collator("en", { numeric: true });
  const order = heading.classList.contains("n") ? (a, b) => number(a) - number(b) : (a, b) => compare(keys.get(a), keys.get(b));
  body.append(...[...body.rows].sort((a, b) => (descending ? order(b, a) : order(a, b))));
}

document.addEventListener("click", ({ target }) => {
  if (target.matches(".sortable th[scope]")) sortBy(target);
});

// A stacked row is a block of labelled values.
function fit(box) {
  box.fittedTo = box.offsetWidth;
  box.classList.remove("stacked");
  if (box.scrollWidth <= box.clientWidth) return;
  const { tHead, tBodies } = box.firstElementChild;
  const levels = [...tHead.rows].map((row) => [...row.cells].flatMap((cell) => Array(cell.colSpan).fill(cell.textContent)));
  const labels = levels[0].map((_, at) => levels.map((level) => level[at]).filter(Boolean).join(": "));
  for (const row of tBodies[0].rows) for (const cell of row.cells) cell.dataset.label = labels[cell.cellIndex];
  box.classList.add("stacked");
}

const fitting = new ResizeObserver((entries) => {
  for (const { target } of entries)
    if (target.offsetWidth !== target.fittedTo) requestAnimationFrame(() => fit(target));
});

function fitted(box) {
  fitting.observe(box);
  return box;
}

document.querySelectorAll(".scroll").forEach(fitted);
