// Printing: the folded parts that belong on paper are opened, and charts are drawn to its width.

const PAPER_WIDTH = 700;
let openedForPrint = [];

window.addEventListener("beforeprint", () => {
  const closed = [...document.querySelectorAll("details.printed:not([open])")];
  for (const details of closed) details.open = true;
  openedForPrint.push(...closed);
  for (const box of document.querySelectorAll(".stacked")) box.classList.remove("stacked");
  for (const figure of document.querySelectorAll("figure"))
    if (figure.spec) draw(figure, figure.closest(".panels") ? PAPER_WIDTH / 2 : PAPER_WIDTH);
});

window.addEventListener("afterprint", () => {
  for (const details of openedForPrint) details.open = false;
  openedForPrint = [];
  document.querySelectorAll(".scroll").forEach(fit);
  for (const figure of document.querySelectorAll("figure")) if (figure.spec) draw(figure);
});
