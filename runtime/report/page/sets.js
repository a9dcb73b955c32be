// The sets, runs and specs: over time, and in a phase plane. A column is a state or an output.

const MOST_POINTS = 1000;
const MOST_BARS = 100;

const columnsOf = (result) => [...result.states, ...result.outputs];

// The proven range of a column at a step, or with "inner_" that of real runs; null where empty.
function rangeAt(result, step, column, prefix = "") {
  const output = column - result.states.length;
  const set = output < 0 ? result.sets[step] : result.sets[step].outputs;
  const range = sideOf({ lo: set[`${prefix}lo`], hi: set[`${prefix}hi`] },
    output < 0 ? column : output);
  return result.shard?.empty || (prefix && !hasAnEnd(range)) ? null : range;
}

// The steps to draw, each with the hull of the ranges up to the next.
function gather(result, column, prefix) {
  const stride = 1 + Math.floor(result.horizon / MOST_POINTS);
  const groups = [];
  for (let step = 0; step <= result.horizon; step++) {
    const range = rangeAt(result, step, column, prefix);
    if (!range) break;
    if (step % stride === 0) groups.push({ step, range });
    const last = groups.at(-1);
    last.range = [Math.min(last.range[0], range[0]), Math.max(last.range[1], range[1])];
  }
  return groups;
}

function valueAt(result, run, step, column) {
  const output = column - result.states.length;
  return output < 0 ? run.trace[step][column] : run.outputs[step][output];
}

// Whether these columns are states of an exact flow, which are known between the samples too.
const showsFlow = (result, shown) =>
  Boolean(result.flow) && shown.every((column) => column < result.states.length);

// The tubes to draw: each is the hull of a few, with its span of time.
function gatherTubes(result, column) {
  const stride = 1 + Math.floor(result.tubes.length / MOST_POINTS);
  const groups = [];
  (result.shard?.empty ? [] : result.tubes).forEach((tube, i) => {
    const range = sideOf(tube, column);
    if (i % stride === 0) groups.push({ span: [tube.from, tube.to], range });
    const last = groups.at(-1);
    last.span[1] = tube.to;
    last.range = [Math.min(last.range[0], range[0]), Math.max(last.range[1], range[1])];
  });
  return groups;
}

// With one column, the points are over time, and a step has this length.
function pointsOfRun(result, run, shown, length) {
  const points = showsFlow(result, shown)
    ? run.path.map((row) => [row[0], ...shown.map((column) => row[1 + column])])
    : run.trace.map((_, step) =>
      [step * length, ...shown.map((column) => valueAt(result, run, step, column))]);
  return points.map((point) => point.slice(-2));
}

function drawRuns(chart, result, shown, length = 1) {
  const pointsOf = (run) => pointsOfRun(result, run, shown, length);
  const isColoured = result.palette.length > 0 && !showsFlow(result, shown);
  for (const run of result.samples) {
    if (isColoured) drawRunModes(chart, result, run, pointsOf(run), "trail");
    else chart.path("sample", chart.line(pointsOf(run)));
    chart.drawn.add("sample");
  }
  for (const { name, counterexample } of result.specs.filter((spec) => spec.counterexample)) {
    const points = pointsOf(counterexample);
    const [x, y] = points.at(-1);
    const end = x === null || y === null ? "" : chart.ellipse([x, x], [y, y], 3.5);
    chart.path("counterexample", chart.line(points) + end, `the run that breaks ${name}`);
    if (isColoured) drawRunModes(chart, result, counterexample, points, "dots");
  }
}

// `shown` lists the columns on the axes. With only one, `window` is the spec's span of time.
function drawZone(chart, result, spec, box, shown, window) {
  const sides = shown.map((column) => sideOf(box, column));
  const [x, y] = window ? [window, sides[0]] : sides;
  if (!sides.some(hasAnEnd) || !meets(x, chart.views.x) || !meets(y, chart.views.y)) return;
  const lasts = !spec.kind.startsWith("eventually") && spec.from === 0 && spec.to === result.horizon;
  const isRound = box.round && !window && isBounded(x) && isBounded(y);
  const shape = isRound ? chart.ellipse(x, y) : chart.box(x, y);
  const tooltip = `${spec.name}: ${spec.text}`;
  if (spec.zones.forbidden) {
    // An obstacle is filled only where no hidden axis or step lets a run pass it.
    const isFlat = box.lo.every((_, i) => shown.includes(i) || !hasAnEnd(sideOf(box, i)));
    chart.path(isFlat && (window || lasts) ? "forbidden" : "shadow", shape, tooltip);
  } else if (lasts && spec.zones.boxes.length === 1) {
    chart.path("forbidden", chart.box(ENTIRE, ENTIRE) + shape, tooltip);
  } else {
    chart.path("goal", shape, tooltip);
  }
}

function drawBand(chart, kind, groups, length) {
  const edge = (end) => groups.map(({ step, range }) => [step * length, range[end]]);
  if (groups.length > 0) chart.path(kind, `${chart.line([...edge(1), ...edge(0).reverse()])}z`);
}

// Between its samples a flow's sets say nothing, so no band joins them.
function drawBars(chart, kind, groups, length) {
  const stride = 1 + Math.floor(groups.length / MOST_BARS);
  const half = 0.002 * (chart.views.x[1] - chart.views.x[0]);
  chart.path(kind, groups.filter(({ range }, i) => i % stride === 0 && isBounded(range))
    .map(({ step, range }) => chart.box([step * length - half, step * length + half], range))
    .join(""));
}

// The span of time that a spec covers. A single step is given some width.
function windowOf(result, spec, length) {
  const half = Math.max(0.3, 0.006 * result.horizon);
  if (spec.kind.startsWith("eventually ")) {
    return [((spec.settled_by ?? spec.to) - half) * length, Infinity];
  }
  if (spec.from === 0 && spec.to === result.horizon && !spec.span?.from) return ENTIRE;
  if (spec.forever) return [spec.span?.from ?? (spec.from - half) * length, Infinity];
  if (spec.span && spec.span.from < spec.span.to) return [spec.span.from, spec.span.to];
  return [(spec.from - half) * length, (spec.to + half) * length];
}

// The box that holds every run after the horizon. With one column, `later` is that span of time.
function drawBeyond(chart, result, shown, later) {
  if (!result.beyond) return;
  const sides = shown.map((column) => (column < result.states.length
    ? sideOf(result.beyond, column)
    : sideOf(result.beyond.outputs, column - result.states.length)));
  const [x, y] = later ? [later, sides[0]] : sides;
  if (sides.every(hasAnEnd)) chart.path("beyond", chart.box(x, y));
}

// Each stretch of steps at which a column is unbounded, from its first step to just past its last.
function unboundedSpans(result, column) {
  const spans = [];
  for (let step = 0; step <= result.horizon; step++) {
    if (isBounded(rangeAt(result, step, column) ?? [0, 0])) continue;
    if (!(spans.at(-1)?.[1] > step - 1)) spans.push([step, step]);
    spans.at(-1)[1] = step < result.horizon ? step + 0.5 : Infinity;
  }
  return spans;
}

// The step is the summary's. What a plane shows may be lost at another. A figure says the same.
function unboundedNote(result, views, shown = []) {
  const own = Math.min(...shown.map((column) => views.lost[column]));
  const undrawn = ", and such sets are not drawn";
  const notes = [];
  if (views.unbounded <= result.horizon) {
    const ending = own === views.unbounded ? undrawn : "";
    notes.push(`The sets are unbounded from step ${views.unbounded}${ending}.`);
  }
  if (own <= result.horizon && own !== views.unbounded) {
    const name = columnsOf(result)[shown.find((column) => views.lost[column] === own)];
    notes.push(`${name} has no bound at step ${own}${undrawn}.`);
  }
  return notes.length === 0 || result.shard?.empty ? "" : html("p", {}, notes.join(" "));
}

function timeChart(result, views, column, size) {
  const timing = result.discretised ?? result.flow;
  const length = timing?.period ?? 1;
  const end = Math.max(result.horizon, 1) * length;
  const x = { view: [-0.015 * end, (result.beyond ? 1.2 : 1.015) * end], whole: !timing };
  x.name = timing ? "time" : "step";
  const name = columnsOf(result)[column];
  const chart = new Chart({ ...size, x, y: { view: views[column] }, title: name });

  const outer = gather(result, column);
  const lost = outer.findLastIndex(({ range }) => hasAnEnd(range)) + 1;
  const draw = result.flow ? drawBars : drawBand;
  if (showsFlow(result, [column])) {
    const tubes = gatherTubes(result, column).filter(({ range }) => hasAnEnd(range));
    chart.path("tube", tubes.map(({ span, range }) => chart.box(span, range)).join(""));
  }
  draw(chart, "outer", outer.slice(0, lost), length);
  chart.path("unbounded", unboundedSpans(result, column)
    .map((span) => chart.box(span.map((step) => step * length), ENTIRE)).join(""));
  const shapes = result.palette.length > 0 ? shapesOf(result, [column], length) : [];
  if (shapes.length === 0 || result.shapes.last_step < result.horizon) {
    draw(chart, "inner", gather(result, column, "inner_"), length);
  }
  drawModes(chart, result, shapes);
  for (const spec of result.specs) {
    const window = windowOf(result, spec, length);
    for (const box of spec.zones.boxes) drawZone(chart, result, spec, box, [column], window);
  }
  drawRuns(chart, result, [column], length);
  drawBeyond(chart, result, [column], [end, Infinity]);
  chart.onHover((time) => {
    const step = clamp(Math.round(time / length), 0, result.horizon);
    const range = rangeAt(result, step, column);
    return range ? {
      text: `step ${step}: ${name} in ${outward(range)}`,
      shape: chart.box([step * length, step * length], range),
    } : {};
  });
  return chart;
}

function timeSection(result, views) {
  const { columns } = views;
  const { across, ...size } = gridOf(columns.length <= 2 || columns.length === 4 ? 2 : 3);
  const charts = columns.map((_, column) => timeChart(result, columns, column, size));
  return html("section", { id: "time" },
    html("h2", {}, "Over time"),
    html("p", {}, result.flow
      ? "At every instant each run is inside the proven tube, and at each sample inside the set."
      : "At each step every run is inside the proven set. Lines only join the steps."),
    unboundedNote(result, views), legendOf(charts), keyOf(result), panelsOf(charts, across));
}

// Where a spec has a round zone, both axes get the same scale if that is within reason.
function planeHeight(result, views, shown) {
  const [across, up] = shown.map((column) => views[column][1] - views[column][0]);
  const trueHeight = 45 + (planeWidth() - 80) * up / across;
  const isRound = result.specs.flatMap((spec) => spec.zones.boxes)
    .some((box) => box.round && shown.every((column) => isBounded(sideOf(box, column))));
  const usual = 60 + 0.63 * planeWidth();
  return isRound && trueHeight > 0.45 * usual && trueHeight < 1.7 * usual ? trueHeight : usual;
}

function planeChart(result, allViews, shown) {
  const views = { ...allViews.columns, ...allViews.planes[[...shown].sort((a, b) => a - b)] };
  const shapes = shapesOf(result, shown);
  const isUnshaped = (box) => shapes.length === 0 || box.step > result.shapes.last_step;
  const names = shown.map((column) => columnsOf(result)[column]);
  const [x, y] = shown.map((column, i) => ({ view: views[column], name: names[i] }));
  const height = planeHeight(result, views, shown);
  const chart = new Chart({ width: planeWidth(), height, x, y });
  chart.figure.classList.add("plane");
  const boxesOf = (prefix) => {
    const [across, up] = shown.map((column) => gather(result, column, prefix));
    return across.slice(0, up.length)
      .map(({ step, range }, i) => ({ step, x: range, y: up[i].range }))
      .filter((box) => isBounded(box.x) && isBounded(box.y));
  };
  const outer = boxesOf("");
  const draw = (kind, boxes, more = "") =>
    chart.path(kind, more + boxes.map((box) => chart.box(box.x, box.y)).join(""));
  // A box that has blown up would hide the others if it were filled.
  const isWithin = (side, view) => side[0] >= view[0] && side[1] <= view[1];
  const fits = (box) => isWithin(box.x, x.view) && isWithin(box.y, y.view);
  if (showsFlow(result, shown)) {
    const [across, up] = shown.map((column) => gatherTubes(result, column));
    draw("tube", across.map(({ range }, i) => ({ x: range, y: up[i].range })).filter(fits));
  }
  const plain = shapes.filter(({ mode }) => placeOf(result, mode) < 0);
  draw("outer", outer.filter(isUnshaped).filter(fits),
    plain.map((shape) => outlineOf(chart, shape)).join(""));
  draw("oversize", outer.filter(isUnshaped).filter((box) => !fits(box)));
  if (shapes.length === 0) draw("inner", boxesOf("inner_"));
  drawModes(chart, result, shapes);
  for (const spec of result.specs) {
    for (const box of spec.zones.boxes) drawZone(chart, result, spec, box, shown);
  }
  drawRuns(chart, result, shown);
  drawBeyond(chart, result, shown);
  chart.onHover((atX, atY) => {
    const distance = (box) => Math.hypot(chart.x((box.x[0] + box.x[1]) / 2) - chart.x(atX),
      chart.y((box.y[0] + box.y[1]) / 2) - chart.y(atY));
    const box = outer.reduce((a, b) => (distance(b) < distance(a) ? b : a), outer[0]);
    return box && {
      text: `step ${box.step}: ${names[0]} in ${outward(box.x)}, ${names[1]} in ${outward(box.y)}`,
      shape: chart.box(box.x, box.y),
    };
  });
  return chart;
}

// The pair that a spec is about, or else the first two.
function firstPair(result) {
  const columns = [...columnsOf(result).keys()];
  const pairs = result.specs.flatMap((spec) => spec.zones.boxes)
    .map((box) => columns.filter((column) => hasAnEnd(sideOf(box, column))));
  return (pairs.find((bounded) => bounded.length >= 2) ?? columns).slice(0, 2);
}

function planeSection(result, views) {
  return html("section", { id: "plane" },
    html("h2", {}, "Phase plane"),
    ...pairChooser(columnsOf(result), firstPair(result), (...shown) => {
      const chart = planeChart(result, views, shown);
      return [legendOf([chart]), keyOf(result), chart.figure, unboundedNote(result, views, shown)];
    }));
}
