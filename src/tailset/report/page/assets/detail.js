// The section "Each series".

const byId = (id) => document.getElementById(id);
const menus = ["asset", "target", "selector"].map(byId);
const [BLACK, BLUE, ORANGE, GREEN, , RED] = shared.states.map(([, , colour]) => colour);
const STATE_HEADINGS = shared.states.map(([state]) => state);
const percent = (share) => `${+(100 * share).toFixed(2)}%`;
const alerts = (notes) => notes.filter(Boolean).map((note) => make("p", { class: "alert" }, note));

// A cell is a text, a node or a whole <td>. The columns listed in `words` are set flush left.
function table(headings, rows, words = [0], look = "") {
  const side = (at) => (words.includes(at) ? {} : { class: "n" });
  const cell = (content, at) => (content?.tagName === "TD" ? content : make("td", side(at), content ?? ""));
  return fitted(make("div", { class: "scroll", tabindex: 0 }, make("table", { class: look },
    make("thead", {}, make("tr", {}, ...headings.map((text, at) => make("th", { scope: "col", ...side(at) }, text)))),
    make("tbody", {}, ...rows.map((row) => make("tr", {}, ...row.map(cell)))))));
}

function pValue(value) {
  if (value === null) return "";
  const text = value < 0.001 ? "< 0.001" : fixed(value, 3);
  return value < 0.05 ? make("b", {}, text) : text;
}

function showFigures(asset, { mean, latest, note }, lastDay) {
  const figures = (row) => row.map((value) => fixed(value, 2));
  const headings = ["ES_BCBS", ...STATE_HEADINGS];
  const leading = (row) => figures([row.at(-1), ...row.slice(0, -1)]);
  byId("figures").replaceChildren(
    table(["", ...headings], [[lastDay, ...leading(latest[asset])], ["Mean", ...leading(mean[asset])]]));
  if (byId("everyone").shown === mean) return;
  byId("everyone").shown = mean;
  const rows = mean.map((row, at) => [shared.series[at], ...leading(row)]);
  byId("everyone").replaceChildren(...alerts([note]), table(["Series", ...headings], rows, [0], "sortable"));
}

function showCharts({ days, outcomes, decimals, origins, outcomeCount: known }, choice, target) {
  const common = { x: days, dates: true, decimals, zero: true };
  const byState = shared.states.map(([, name, colour], at) =>
    ({ name, colour, y: choice.es[at], dash: Math.max(at - 1, 0), width: 1.1 }));
  chart(byId("es-chart"), {
    ...common, title: "ES forecast, by the state in which its models were selected", yLabel: "Log return, %",
    lines: byState,
  });
  chart(byId("gap-chart"), {
    ...common, title: "The effect of stress: each stress period's ES minus the ES of all days", yLabel: "Percentage points", height: 170, legend: false,
    lines: byState.slice(1).map((line) => ({ ...line, y: line.y.map((value, at) => value - choice.es[0][at]) })),
  });
  byId("gap-chart").hidden = choice.es.every((line) => line.every((value, at) => Object.is(value, choice.es[0][at])));
  chart(byId("bcbs-chart"), {
    ...common, title: "ES_BCBS", yLabel: "Percent", height: 170, legend: false, decimals: decimals - 1,
    lines: [{ name: "ES_BCBS", y: choice.bcbs, colour: BLUE }],
  });
  chart(byId("returns-chart"), {
    ...common, title: "Each day's forecast, and what happened", yLabel: "Log return, %", height: 300,
    lines: [
      { name: "Outcome", y: outcomes, colour: "#97a3b2", dots: true, width: 2.5 },
      { name: "VaR", y: choice.valueAtRisk, colour: BLUE, width: 1.1 },
      { name: "ES", y: choice.es[0], colour: BLACK, dash: 2, width: 1 },
      { name: "Breach", y: outcomes.map((value, at) => (choice.breaches[at] ? value : NaN)), colour: RED, dots: true },
    ],
  });
  byId("cut").textContent = days.length === origins ? "" :
    `To keep this page small, the charts have the latest ${fixed(days.length, 0)} of ${fixed(origins, 0)} days. combined/ has them all.`;
  byId("breaches").textContent =
    `Value at Risk (VaR) is the return that ${percent(shared.level)} of outcomes should fall below; each that does is a breach. ` +
    `There were ${choice.breachCount} in ${fixed(known, 0)} outcomes, and ${fixed(known * shared.level, 1)} were expected.` +
    (target === "sum10" ? " These outcomes overlap, so breaches come in runs." : "");

  byId("light").hidden = target !== "day1";
  const { window, amber, red } = shared.light;
  const top = Math.max(red + 2, extent([choice.exceptions], 0.1)[1]);
  chart(byId("light-chart"), {
    ...common, title: `Basel's traffic light: exceptions of the 99% VaR in ${window} days`,
    yLabel: "Exceptions", yRange: [0, top], height: 190, decimals: 0,
    lines: [{ name: "Exceptions", y: choice.exceptions, colour: BLACK }],
    bands: [
      { name: `Green: under ${amber}`, y: [0, amber - 0.5], colour: GREEN, opacity: 0.12 },
      { name: `Amber: ${amber} to ${red - 1}`, y: [amber - 0.5, red - 0.5], colour: ORANGE, opacity: 0.28 },
      { name: `Red: ${red} or more`, y: [red - 0.5, top], colour: RED, opacity: 0.45 },
    ],
  });
}

function showKept({ share, latest }) {
  const cell = (value, kept) => {
    if (value === null) return "";
    const whole = value > 0 && value < 1 ? Math.min(Math.max(Math.round(100 * value), 1), 99) : 100 * value;
    const style = `background: rgb(86 170 225 / ${0.8 * value})`;
    return make("td", { class: "n", style }, `${whole}${kept ? " \u2022" : ""}`);
  };
  const rows = shared.models.map((model, at) => [model, ...share.map((state, row) => cell(state[at], latest[row][at]))]);
  const sizes = share.map((state) => fixed(state.reduce((sum, value) => sum + value, 0), 1));
  byId("kept").replaceChildren(table(["Model", ...STATE_HEADINGS], [...rows, [make("b", {}, "Mean number"), ...sizes]]));
}

function showTests({ comparison, tests }) {
  const orNothing = (rows, node) => (rows.length ? node : make("p", {}, "No outcome has been tested."));
  byId("comparison").replaceChildren(orNothing(comparison, table(
    ["Against", "Verdict", "Own loss", "Its loss", "p-value"],
    comparison.map(([benchmark, model, loss, other, p, verdict]) =>
      [shared.benchmarks[benchmark] + (model ? ` (${model})` : ""), verdict, fixed(loss, 4), fixed(other, 4), pValue(p)]),
    [0, 1])));
  byId("tests").replaceChildren(orNothing(tests, table(
    ["Test", "Tail", "p-value", "One-sided", "Breaches", "Outcomes", "It asks", "Note"],
    tests.map(([test, level, days, breaches, p, oneSided, zone, note]) =>
      [test, percent(level), pValue(p), pValue(oneSided), `${breaches}`, fixed(days, 0),
        shared.questions.find(([name]) => test.startsWith(name))?.[1], [zone, note].filter(Boolean).join(", ")]),
    [0, 6, 7])));
}

async function showDetail() {
  const chosen = () => menus.map((menu) => menu.selectedIndex);
  const [asset, targetAt, selectorAt] = chosen();
  const history = await unpack(asset, targetAt);
  if (`${chosen()}` !== `${[asset, targetAt, selectorAt]}`) return;
  const [[target, outcome], [selector, rule]] = [shared.targets[targetAt], shared.selectors[selectorAt]];
  byId("meaning").textContent = history ? `Forecasts of ${outcome}. ${rule}` : `There is no forecast of ${outcome}.`;
  byId("forecasts").hidden = !history;
  byId("chosen").textContent = `${shared.series[asset]}: ${target}, ${selector}`;
  if (!history) return;
  const choice = history.choices[selectorAt];
  byId("cautions").replaceChildren(...alerts(choice.notes));
  showFigures(asset, shared.tables[`${selector} ${target}`], isoDay(history.days.at(-1)));
  showCharts(history, choice, target);
  showKept(choice);
  showTests(choice);
}

document.addEventListener("click", ({ target }) => {
  if (target.dataset.series) {
    menus[0].selectedIndex = +target.dataset.series;
    showDetail();
  }
});
for (const menu of menus) menu.addEventListener("change", showDetail);
// Browsers restore the menus of a reloaded page only after its scripts have run.
window.addEventListener("pageshow", showDetail);
