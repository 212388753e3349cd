"use strict";
// Line charts in SVG. Every point is drawn, and all text enters the page as text nodes.

const DAY = 864e5;
const DASHES = ["", "7 3", "2 2", "8 2 2 2", "4 2", "1 3"];
const SVG_TAGS = new Set(["svg", "path", "rect", "text"]);

function make(tag, attributes = {}, ...children) {
  const node = SVG_TAGS.has(tag)
    ? document.createElementNS("http://www.w3.org/2000/svg", tag)
    : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

const isoDay = (day) => new Date(day * DAY).toISOString().slice(0, 10);

function fixed(value, decimals) {
  if (!Number.isFinite(value)) return "";
  return value.toLocaleString("en", { minimumFractionDigits: decimals, maximumFractionDigits: decimals });
}

function extent(arrays, margin) {
  let [low, high] = [Infinity, -Infinity];
  for (const values of arrays)
    for (const value of values)
      if (Number.isFinite(value)) [low, high] = [Math.min(low, value), Math.max(high, value)];
  if (low > high) return [0, 1];
  if (low === high) return [low - 1, high + 1];
  return [low && low - margin * (high - low), high && high + margin * (high - low)];
}

function numberTicks([low, high], most) {
  const power = 10 ** Math.floor(Math.log10((high - low) / most));
  const step = [1, 2, 5, 10].find((factor) => (high - low) / (factor * power) <= most) * power;
  const ticks = [];
  for (let count = Math.ceil(low / step); count * step <= high + step / 1e6; count++) {
    const notation = step >= 1000 ? "compact" : "standard";
    ticks.push([count * step, (count * step + 0).toLocaleString("en", { notation, maximumSignificantDigits: 4 })]);
  }
  return ticks;
}

function dateTicks([low, high], most) {
  const months = [1, 3, 6, 12, 24, 60, 120, 600].find((step) => (high - low) / 30.4 / step <= most);
  const ticks = [];
  for (let month = new Date(low * DAY).getUTCFullYear() * 12; ; month++) {
    const day = Date.UTC(Math.floor(month / 12), month % 12) / DAY;
    if (day > high) break;
    if (day >= low && month % months === 0) ticks.push([day, isoDay(day).slice(0, months < 12 ? 7 : 4)]);
  }
  return ticks.length ? ticks : [[(low + high) / 2, isoDay(Math.round((low + high) / 2))]];
}

function stroke(line, path) {
  return make("path", {
    d: path, fill: "none", stroke: line.colour, "stroke-width": line.width ?? (line.dots ? 6 : 1.4),
    "stroke-dasharray": DASHES[line.dash ?? 0], "stroke-linejoin": "round",
    "stroke-linecap": line.dots ? "round" : "butt",
  });
}

function trace(line, xs, toX, toY) {
  let [path, joined] = ["", false];
  line.y.forEach((value, at) => {
    const known = Number.isFinite(value);
    if (known) {
      const point = `${toX(xs[at]).toFixed(1)} ${toY(value).toFixed(1)}`;
      path += joined && !line.dots ? `L${point}` : `M${point}h0`;
    }
    joined = known;
  });
  return stroke(line.y.length === 1 ? { ...line, dots: true, width: 6, dash: 0 } : line, path);
}

const shade = (band, box) => make("rect", { ...box, fill: band.colour, opacity: band.opacity ?? 0.2 });

function legend(spec) {
  const entry = (name, mark) => make("span", {}, make("svg", { width: 22, height: 10 }, mark), name);
  const named = (parts) => (parts ?? []).filter((part) => part.name);
  return make("div", { class: "legend" },
    ...named(spec.lines).map((line) =>
      entry(line.name, stroke({ ...line, width: line.dots ? line.width : 2 }, line.dots ? "M11 5h0" : "M0 5h22"))),
    ...named(spec.bands).map((band) => entry(band.name, shade(band, { width: 22, height: 10 }))));
}

function draw(figure, width = figure.clientWidth) {
  const { spec } = figure;
  if (!width) return;
  figure.drawnWidth = width;
  const height = spec.height ?? 260;
  const [left, right, top, bottom] = [56, width - 16, 8, height - (spec.xLabel ? 42 : 24)];
  const xRange = spec.xRange ?? extent([spec.x], 0);
  const yRange = spec.yRange ?? extent([...spec.lines.map((line) => line.y), spec.zero ? [0] : []], 0.05);
  const scale = ([low, high], from, to) => (value) =>
    from + (Math.min(Math.max(value, low), high) - low) / (high - low) * (to - from);
  const [toX, toY] = [scale(xRange, left, right), scale(yRange, bottom, top)];
  const svg = make("svg", { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": spec.title });
  const text = (x, y, words, anchor, more) => svg.append(make("text", { x, y, "text-anchor": anchor, ...more }, words));

  for (const band of spec.bands ?? []) {
    const [[x0, x1], [y0, y1]] = [(band.x ?? xRange).map(toX), (band.y ?? yRange).map(toY)];
    svg.append(shade(band, { x: x0, y: y1, width: x1 - x0, height: y0 - y1 }));
  }
  for (const [value, words] of numberTicks(yRange, Math.max(4, height / 45))) {
    svg.append(stroke({ colour: "#1c24301a", width: 1 }, `M${left} ${toY(value)}H${right}`));
    text(left - 6, toY(value) + 4, words, "end");
  }
  for (const [value, words] of (spec.dates ? dateTicks : numberTicks)(xRange, Math.max(4, (right - left) / 70))) {
    svg.append(stroke({ colour: "#97a3b2", width: 1 }, `M${toX(value)} ${bottom}v4`));
    text(toX(value), bottom + 17, words, "middle");
  }
  svg.append(stroke({ colour: "#97a3b2", width: 1 }, `M${left} ${bottom}H${right}`));
  text(-(top + bottom) / 2, 12, spec.yLabel, "middle", { transform: "rotate(-90)" });
  if (spec.xLabel) text((left + right) / 2, height - 6, spec.xLabel, "middle");
  for (const line of spec.lines) svg.append(trace(line, line.x ?? spec.x, toX, toY));
  figure.replaceChildren(make("figcaption", {}, spec.title), spec.legend === false ? "" : legend(spec), svg);
  if (spec.x) addReadout(figure, svg, toX, `${top}V${bottom}`);
}

function addReadout(figure, svg, toX, vertical) {
  const { spec } = figure;
  const [tip, cursor] = [make("div", { class: "tip", hidden: "" }), stroke({ colour: "#566273", width: 1 }, "")];
  figure.append(tip);
  svg.append(cursor);
  svg.onpointermove = svg.onpointerdown = (event) => {
    const pointer = event.clientX - svg.getBoundingClientRect().left;
    const distance = (at) => Math.abs(toX(spec.x[at]) - pointer);
    const at = spec.x.reduce((best, _, other) => (distance(other) < distance(best) ? other : best), 0);
    const values = spec.lines
      .filter((line) => Number.isFinite(line.y[at]))
      .map((line) => `${line.name}: ${fixed(line.y[at], spec.decimals ?? 2)}`);
    tip.textContent = [spec.dates ? isoDay(spec.x[at]) : spec.x[at], ...values].join("\n");
    tip.hidden = false;
    tip.style.left = `${Math.max(0, pointer > figure.clientWidth / 2 ? pointer - tip.offsetWidth - 12 : pointer + 12)}px`;
    cursor.setAttribute("d", `M${toX(spec.x[at])} ${vertical}`);
  };
  svg.onpointerleave = () => {
    tip.hidden = true;
    cursor.setAttribute("d", "");
  };
}

const resizing = new ResizeObserver((entries) => {
  for (const { target } of entries)
    if (target.clientWidth !== target.drawnWidth) requestAnimationFrame(() => draw(target));
});

function chart(figure, spec) {
  figure.spec = spec;
  figure.hidden = !spec.lines.some((line) => line.y.some(Number.isFinite));
  draw(figure);
  resizing.observe(figure);
}

for (const data of document.querySelectorAll("figure > script"))
  chart(data.parentNode, JSON.parse(data.textContent));
