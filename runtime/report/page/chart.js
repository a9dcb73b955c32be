// Elements, numbers and framed charts. Text from the result only ever becomes text nodes.

const LABELS = {
  tube: "proven tube", outer: "proven set", oversize: "set past the frame",
  inner: "hull of real runs", unbounded: "unbounded", sample: "sample run",
  counterexample: "counterexample", forbidden: "forbidden", shadow: "partly forbidden",
  goal: "goal", holds: "holds", fails: "fails", unknown: "unknown", excluded: "excluded by assume",
  safe: "safe box", search: "search query", jump: "jump from a box", early: "stopped early",
  march: "jumps between sets", beyond: "for ever after",
};
const LINES = ["sample", "counterexample", "shadow", "march"];
const ENTIRE = [-Infinity, Infinity];

// In pixels: the page at its widest, a plane or a map, the narrowest of charts that stand side by
// side, and the gap between those.
const PAGE_WIDTH = 1120;
const PLANE_WIDTH = 760;
const LEAST_PANEL_WIDTH = 320;
const PANEL_GAP = 20;

// A page in a hidden frame has no width yet.
const pageWidth = () => Math.max(document.querySelector("main").clientWidth || PAGE_WIDTH, 240);
const planeWidth = () => Math.min(pageWidth(), PLANE_WIDTH);

// How many charts stand side by side, `most` if there is room, and the size of each.
function gridOf(most) {
  const room = pageWidth() + PANEL_GAP;
  const across = clamp(Math.floor(room / (LEAST_PANEL_WIDTH + PANEL_GAP)), 1, most);
  const width = Math.round(room / across - PANEL_GAP);
  return { across, width, height: Math.round(60 + 0.42 * width) };
}

function fill(element, attributes, children) {
  for (const [key, value] of Object.entries(attributes)) element.setAttribute(key, value);
  element.append(...children);
  return element;
}

function html(tag, attributes = {}, ...children) {
  return fill(document.createElement(tag), attributes, children);
}

function svg(tag, attributes = {}, ...children) {
  return fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

const clamp = (x, lo, hi) => Math.min(Math.max(x, lo), hi);
const isBounded = (range) => range.every(Number.isFinite);
const hasAnEnd = (range) => range.some(Number.isFinite);
const meets = (a, b) => a[0] <= b[1] && a[1] >= b[0];
const sideOf = (box, i) => [box.lo[i] ?? -Infinity, box.hi[i] ?? Infinity];

// `direction` is -1 to round down, 1 to round up, and 0 for the nearest.
function short(x, digits = 4, direction = 0) {
  if (!Number.isFinite(x)) return x > 0 ? "∞" : "−∞";
  let near = Number(x.toPrecision(digits));
  if ((near - x) * direction < 0) {
    const unit = 10 ** (Math.floor(Math.log10(Math.abs(x))) + 1 - digits);
    near = Number((near + direction * unit).toPrecision(digits));
  }
  const isExtreme = near !== 0 && (Math.abs(near) >= 1e7 || Math.abs(near) < 1e-5);
  return (isExtreme ? near.toExponential() : String(near)).replace("e+", "e").replace(/^-/, "−");
}

// Shortens both ends, outward or inward, but not so much as to hide the width.
function shortRange([lo, hi], direction) {
  const shared = Math.floor(Math.log10(Math.max(Math.abs(lo), Math.abs(hi)) / (hi - lo)));
  if (direction < 0 && !(shared < 10)) return `[${lo}, ${hi}]`;
  const digits = shared > 2 && shared <= 12 ? shared + 3 : 5;
  return `[${short(lo, digits, -direction)}, ${short(hi, digits, direction)}]`;
}

const outward = (range) => shortRange(range, 1);
const inward = (range) => shortRange(range, -1);

// Multiples of 1, 2 or 5 times a power of ten.
function ticksOf([lo, hi], wanted, leastStep = 0) {
  const rough = (hi - lo) / Math.max(wanted, 3);
  const power = 10 ** Math.floor(Math.log10(rough));
  const factor = [1, 2, 5].find((k, i) => rough <= [1.42, 3.2, 7.1][i] * power) ?? 10;
  const step = Math.max(factor * power, leastStep);
  const first = Math.ceil(lo / step - 1e-9);
  return Array.from({ length: 24 }, (_, i) => (first + i) * step)
    .filter((value) => value <= hi + 1e-9 * step)
    .map((value) => ({ value, label: short(value, 15) }));
}

// `x` and `y` are axes: { view, name, whole, ticks }, of which only the view is needed.
class Chart {
  constructor({ width, height, x, y, title, grid = true }) {
    const yTicks = y.ticks ?? ticksOf(y.view, height / 55, y.whole ? 1 : 0);
    const widest = (ticks) => 6.6 * Math.max(0, ...ticks.map((tick) => tick.label.length));
    this.left = Math.max(44, widest(yTicks) + 10) + (y.name ? 20 : 0);
    this.top = 7;
    this.width = width - this.left - 16;
    this.height = height - this.top - 38;
    this.views = { x: x.view, y: y.view };
    this.drawn = new Set();
    const room = Math.max(70, 1.7 * widest(ticksOf(x.view, 5)));
    const xTicks = x.ticks ?? ticksOf(x.view, this.width / room, x.whole ? 1 : 0);

    // A nested svg element clips what it holds.
    const { left, top } = this;
    const viewBox = `${left} ${top} ${this.width} ${this.height}`;
    this.area = svg("svg", { x: left, y: top, width: this.width, height: this.height, viewBox });
    this.root = svg("svg", { viewBox: `0 0 ${width} ${height}`, role: "img" }, this.area);
    this.root.setAttribute("aria-label", `${title ?? y.name ?? "map"} against ${x.name}`);
    this.readout = html("div", { class: "readout" });
    this.figure = html("figure", {}, this.root, this.readout);
    if (title !== undefined) this.figure.prepend(html("figcaption", {}, title));
    this.drawAxes(x, y, xTicks, yTicks, grid);
  }

  drawAxes(x, y, xTicks, yTicks, grid) {
    const bottom = this.top + this.height;
    const text = (atX, atY, anchor, words, more = {}) =>
      this.root.append(svg("text", { x: atX, y: atY, "text-anchor": anchor, ...more }, words));
    let marks = this.box(this.views.x, this.views.y);
    let lines = "";
    for (const { value, label } of xTicks) {
      text(this.x(value), bottom + 16, "middle", label);
      marks += `M${this.x(value)} ${bottom}v4`;
      lines += `M${this.x(value)} ${bottom}V0`;
    }
    for (const { value, label } of yTicks) {
      text(this.left - 7, this.y(value) + 4, "end", label);
      marks += `M${this.left} ${this.y(value)}h-4`;
      lines += `M${this.left} ${this.y(value)}h${this.width}`;
    }
    text(this.left + this.width / 2, bottom + 33, "middle", x.name, { class: "name" });
    if (y.name) {
      text(-this.top - this.height / 2, 13, "middle", y.name,
        { class: "name", transform: "rotate(-90)" });
    }
    if (grid) this.path("grid", lines);
    this.root.append(svg("path", { class: "frame", d: marks }));
  }

  // What is far out of view, infinity included, comes out far but finite.
  static fraction([lo, hi], value) {
    return clamp((value - lo) / (hi - lo), -40, 41);
  }

  x(value) {
    return Math.round(100 * (this.left + this.width * Chart.fraction(this.views.x, value))) / 100;
  }

  y(value) {
    const up = this.height * Chart.fraction(this.views.y, value);
    return Math.round(100 * (this.top + this.height - up)) / 100;
  }

  box(x, y) {
    return `M${this.x(x[0])} ${this.y(y[0])}H${this.x(x[1])}V${this.y(y[1])}H${this.x(x[0])}z`;
  }

  ellipse(x, y, grow = 0) {
    const across = (this.x(x[1]) - this.x(x[0])) / 2 + grow;
    const up = (this.y(y[0]) - this.y(y[1])) / 2 + grow;
    const arc = (dx) => `a${across} ${up} 0 1 0 ${dx} 0`;
    const middle = this.y(y[1]) + up - grow;
    return `M${this.x(x[0]) - grow} ${middle}${arc(2 * across)}${arc(-2 * across)}z`;
  }

  // A point with a null breaks the line.
  line(points) {
    const isWhole = (point) => point !== undefined && !point.includes(null);
    return points.map((point, i) => (isWhole(point)
      ? `${isWhole(points[i - 1]) ? "L" : "M"}${this.x(point[0])} ${this.y(point[1])}`
      : "")).join("");
  }

  path(kind, d, tooltip) {
    if (d) this.drawn.add(kind);
    const path = svg("path", { class: kind, d }, ...(tooltip ? [svg("title", {}, tooltip)] : []));
    this.area.append(path);
    return path;
  }

  // `describe` gets the pointer's place in the chart's units, and returns { text, shape }.
  onHover(describe) {
    const cursor = this.path("cursor", "");
    cursor.setAttribute("pointer-events", "none");
    const show = ({ text = "", shape = "" } = {}) => {
      this.readout.textContent = text;
      cursor.setAttribute("d", shape);
    };
    const within = ([lo, hi], fraction) => lo + clamp(fraction, 0, 1) * (hi - lo);
    this.root.addEventListener("pointerleave", () => show());
    this.root.addEventListener("pointermove", (event) => {
      const toChart = this.root.getScreenCTM().inverse();
      const at = new DOMPoint(event.clientX, event.clientY).matrixTransform(toChart);
      show(describe(within(this.views.x, (at.x - this.left) / this.width),
        within(this.views.y, 1 - (at.y - this.top) / this.height)));
    });
  }
}

function legendOf(charts) {
  const kinds = Object.keys(LABELS).filter((kind) => charts.some(({ drawn }) => drawn.has(kind)));
  return html("div", { class: "legend" }, ...kinds.map((kind) => {
    const d = LINES.includes(kind) ? "M0 5.5h18" : "M1 1h16v9H1z";
    return html("span", {}, svg("svg", {}, svg("path", { class: kind, d })), LABELS[kind]);
  }));
}

function panelsOf(charts, across) {
  return html("div", { class: "panels", style: `--across: ${across}` },
    ...charts.map((chart) => chart.figure));
}

// Two menus of names. `draw(x, y)` returns what to show for a pair, at first and after each change.
function pairChooser(names, first, draw) {
  const holder = html("div");
  const menus = first.map((chosen) => {
    const menu = html("select", {}, ...names.map((name) => html("option", {}, name)));
    menu.selectedIndex = chosen;
    return menu;
  });
  const redraw = () => holder.replaceChildren(...draw(...menus.map((m) => m.selectedIndex)));
  menus.forEach((menu) => menu.addEventListener("change", redraw));
  redraw();
  const controls = html("div", { class: "controls" },
    html("label", {}, "across", menus[0]), html("label", {}, "up", menus[1]));
  return names.length > 1 ? [controls, holder] : [holder];
}
