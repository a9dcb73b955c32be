// How the budget was spent: the schedule's queries, and the error as it fell.

const TICK = 5;

// The clock's axis, and the factor from seconds to its unit.
function clockOf(result) {
  const end = result.queries.reduce((last, query) => Math.max(last, query.began + query.seconds),
    Math.max(result.seconds, 1e-4));
  const scale = end < 1 ? 1000 : 1;
  return { scale, view: [0, 1.02 * end * scale], name: end < 1 ? "milliseconds" : "seconds" };
}

const counted = (count, word) => `${count} ${word}${count === 1 ? "" : "s"}`;

// A line over the steps that some jumps covered, with a tick at each landing if those are apart.
function marchOf(chart, times, steps, jumps) {
  const at = (share) => [times, steps].map(([from, to]) => from + share * (to - from));
  const isApart = chart.y(steps[0]) - chart.y(steps[1]) >= TICK * jumps;
  const ticks = Array.from({ length: isApart ? jumps : 0 }, (_, i) =>
    `${chart.line([at((i + 1) / jumps)])}m${-TICK / 2} 0h${TICK}`);
  return chart.line([at(0), at(1)]) + ticks.join("");
}

function scheduleChart(result, clock) {
  const y = { view: [0, 1.04 * Math.max(result.horizon, 1)], name: "step", whole: true };
  const chart = new Chart({ ...gridOf(2), x: clock, y, title: "Schedule" });
  const timeOf = (query) => [query.began, query.began + query.seconds].map((t) => t * clock.scale);
  const stepsOf = (query) => [query.start, query.start + query.depth];
  const shapeOf = (query) => chart.box(timeOf(query), stepsOf(query));
  const trees = result.queries.filter((query) => !query.jumps);
  const draw = (kind, keep) => chart.path(kind, trees.filter(keep).map(shapeOf).join(""));
  draw("search", (query) => query.phase === "search");
  draw("jump", (query) => query.phase === "jump");
  draw("early", (query) => query.status !== "nominal");
  chart.path("march", result.queries.filter((query) => query.jumps)
    .map((query) => marchOf(chart, timeOf(query), stepsOf(query), query.jumps)).join(""));
  chart.onHover((time, step) => {
    const outside = ([lo, hi], at) => Math.max(lo - at, at - hi, 0);
    const distance = (query) => outside(timeOf(query), time) / clock.view[1] +
      outside(stepsOf(query), step) / y.view[1];
    const query = result.queries.reduce((a, b) => (distance(b) < distance(a) ? b : a));
    const what = query.jumps
      ? `${counted(query.jumps, "jump")} from ${counted(query.pieces, "piece")}` : query.phase;
    return {
      text: `${what}, steps ${stepsOf(query).join(" to ")}, ${query.status}: ` +
        `${short(1000 * query.seconds, 3)} ms, ${query.passes} passes, ${query.lp_solves} LPs`,
      shape: shapeOf(query),
    };
  });
  return chart;
}

// The excess over 1 falls through many powers of ten, so that is what the height shows.
const heightOf = ({ volume }) => Math.log10(Math.max(volume - 1, 1e-9));

function errorChart(result, clock, moments) {
  const heights = moments.map(heightOf);
  const lo = Math.floor(heights.reduce((a, b) => Math.min(a, b)) - 0.01);
  const hi = Math.ceil(heights.reduce((a, b) => Math.max(a, b)) + 0.01);
  const ticks = ticksOf([lo, hi], 5, 1)
    .map(({ value }) => ({ value, label: short(value > 3 ? 10 ** value : 1 + 10 ** value, 12) }));
  const y = { view: [lo, hi], ticks };
  const chart = new Chart({ ...gridOf(2), x: clock, y, title: "Proven volume error" });
  const endOf = (i) => moments[i + 1]?.seconds ?? Math.max(result.seconds, moments[i].seconds);
  const spanOf = (i) => [moments[i].seconds, endOf(i)].map((t) => [t * clock.scale, heights[i]]);
  const dotOf = (i) => chart.ellipse(...spanOf(i)[0].map((at) => [at, at]), 2.5);
  chart.path("error", chart.line(moments.flatMap((_, i) => spanOf(i))) + dotOf(moments.length - 1));
  chart.onHover((time) => {
    const i = Math.max(0, moments.findLastIndex(({ seconds }) => seconds * clock.scale <= time));
    return {
      text: `at most ${short(moments[i].volume, 6, 1)} after ` +
        `${short(moments[i].seconds * clock.scale, 3)} ${clock.name}`,
      shape: dotOf(i),
    };
  });
  return chart;
}

function effortSection(result) {
  const clock = clockOf(result);
  const moments = [...result.progress, { seconds: result.seconds, volume: result.error.volume }]
    .filter(({ volume }) => volume !== null);
  const charts = [];
  if (result.queries.length > 0) charts.push(scheduleChart(result, clock));
  const hasChanged = new Set(moments.map(heightOf)).size > 1;
  if (hasChanged && !result.backward) charts.push(errorChart(result, clock, moments));
  if (charts.length === 0) return "";
  const parts = result.merged ? " The parts' queries share one clock." : "";
  return html("section", { id: "effort" },
    html("h2", {}, "How the time was spent"),
    html("p", {}, "A query bounds a span of steps from the box at its first. Jumps carry a " +
      `union of pieces from one step to a later one.${parts}`),
    legendOf(charts), panelsOf(charts, gridOf(2).across));
}
