// The backward map. It is painted on a canvas, since it may have a hundred thousand regions.

const CANVAS_SCALE = 2;

const kindOf = (region) => (region.excluded ? "excluded" : region.verdict);
const middleOf = ([lo, hi]) => lo / 2 + hi / 2;

function mapAxis(result, state) {
  const [lo, hi] = sideOf(result.start, state);
  const room = hi - lo > 1e-12 * Math.abs(hi) ? 0 : 0.1 * Math.abs(hi) || 1;
  return { view: [lo - room, hi + room], name: result.states[state], isPoint: room > 0 };
}

function paintRegions(chart, canvas, regions, sidesOf) {
  const context = canvas.getContext("2d");
  const colours = getComputedStyle(document.documentElement);
  const pixel = (at) => Math.round(CANVAS_SCALE * at);
  context.clearRect(0, 0, canvas.width, canvas.height);
  // What is not proven goes on last and at least a pixel wide, so that it cannot vanish.
  for (const kind of ["excluded", "holds", "fails", "unknown"]) {
    context.fillStyle = colours.getPropertyValue(`--${kind}`);
    for (const region of regions.filter((each) => kindOf(each) === kind)) {
      const [x, y] = sidesOf(region);
      const [left, top] = [pixel(chart.x(x[0])), pixel(chart.y(y[1]))];
      context.fillRect(left, top,
        pixel(chart.x(x[1])) - left || 1, pixel(chart.y(y[0])) - top || 1);
    }
  }
}

function sliceSlider(result, state, slice, repaint) {
  const [lo, hi] = sideOf(result.start, state);
  const slider = html("input", { type: "range", min: 0, max: 1, step: "any" });
  const value = html("output", {}, short(slice[state]));
  slider.value = (slice[state] - lo) / (hi - lo);
  slider.addEventListener("input", () => {
    slice[state] = clamp(lo + slider.value * (hi - lo), lo, hi);
    value.textContent = short(slice[state]);
    repaint();
  });
  return html("label", {}, result.states[state], slider, value);
}

function mapView(result, slice, shown) {
  const isStrip = shown[0] === shown[1];
  const axes = shown.map((state) => mapAxis(result, state));
  if (isStrip) axes[1] = { view: [0, 1], ticks: [], isPoint: true };
  const width = planeWidth();
  const height = isStrip ? 120 : Math.round(60 + 0.66 * width);
  const chart = new Chart({ width, height, x: axes[0], y: axes[1], grid: false });
  const canvas = html("canvas", {
    width: CANVAS_SCALE * width, height: CANVAS_SCALE * height, style: "width: 100%",
  });
  chart.figure.classList.add("plane");
  chart.figure.prepend(canvas);
  for (const region of result.regions) chart.drawn.add(kindOf(region));

  const hidden = [...result.states.keys()].filter((state) => !shown.includes(state));
  const sidesOf = (box) =>
    axes.map((axis, i) => (axis.isPoint ? axis.view : sideOf(box, shown[i])));
  const isInSlice = (box) => hidden.every((i) => box.lo[i] <= slice[i] && slice[i] <= box.hi[i]);
  const safeBox = result.backward.safe_box;
  const outline = safeBox && chart.path("safe", chart.box(...sidesOf(safeBox)));
  let visible = [];
  const repaint = () => {
    visible = result.regions.filter(isInSlice);
    paintRegions(chart, canvas, visible, sidesOf);
    outline?.setAttribute("visibility", isInSlice(safeBox) ? "visible" : "hidden");
  };
  repaint();
  chart.onHover((...at) => {
    const region = visible.find((box) => sidesOf(box).every((s, i) => meets(s, [at[i], at[i]])));
    const describe = (i) => `${result.states[i]} in ${inward(sideOf(region, i))}`;
    return region && {
      text: `${kindOf(region)}: ${[...new Set(shown)].map(describe).join(", ")}`,
      shape: chart.box(...sidesOf(region)),
    };
  });
  const sliders = hidden.filter((state) => !mapAxis(result, state).isPoint)
    .map((state) => sliceSlider(result, state, slice, repaint));
  const controls = html("div", { class: "controls" }, "sliced at", ...sliders);
  return [...(sliders.length > 0 ? [controls] : []), legendOf([chart]), chart.figure];
}

// A map from --over, as one over all the states of a smaller model.
function overView(result) {
  const names = [...result.states, ...result.params];
  const entries = result.backward.over.map((name) => names.indexOf(name));
  const [lo, hi] = [result.start.lo, result.start.hi].map((ends) => entries.map((i) => ends[i]));
  return { ...result, states: result.backward.over, start: { lo, hi } };
}

function mapSection(whole) {
  const result = whole.backward.over ? overView(whole) : whole;
  const states = [...result.states.keys()];
  const centre = result.backward.safe_box ?? (result.shard && result.regions[0]) ?? result.start;
  const slice = states.map((state) => middleOf(sideOf(centre, state)));
  const isPoint = (state) => Number(mapAxis(result, state).isPoint);
  const [first, second = first] = [...states].sort((a, b) => isPoint(a) - isPoint(b));
  return html("section", { id: "map" },
    html("h2", {}, `Where ${result.backward.spec} holds`),
    html("p", {}, whole.backward.over
      ? "The verdict at each point is for all of the other states, params and disturbances."
      : "Each point is a start. The verdict is for every param and disturbance."),
    ...pairChooser(result.states, [first, second], (...shown) => mapView(result, slice, shown)));
}
