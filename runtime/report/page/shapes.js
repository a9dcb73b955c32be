// The sets' shapes, and the colours of modes. They follow the figure's, in plot_shapes.c.

const MOST_MODES = 9;
const MOST_DOTS = 200;

const modeAt = (result, run, step) =>
  result.modes?.map((name) => run.trace[step][result.states.indexOf(name)]);

// The lowest of the modes that the shapes and the runs show; none if there is only one.
function paletteOf(result) {
  const runs = [...result.samples, ...result.specs.flatMap((spec) => spec.counterexample ?? [])];
  const modes = [...(result.shapes?.outlines ?? []).map(({ mode }) => mode),
    ...runs.flatMap((run) => run.trace.map((_, step) => modeAt(result, run, step)))];
  const known = modes.filter((mode) => mode && !mode.includes(null));
  const order = (a, b) => a.map((value, i) => value - b[i]).find((by) => by !== 0) ?? 0;
  const sorted = [...new Map(known.map((mode) => [String(mode), mode])).values()].sort(order);
  return sorted.length > 1 ? sorted.slice(0, MOST_MODES) : [];
}

const placeOf = (result, mode) => result.palette.findIndex((own) => `${own}` === `${mode}`);

const labelOf = (result, mode) =>
  mode.map((value, i) => `${result.modes[i]} = ${short(value)}`).join(", ");

function keyOf(result) {
  return result.palette.length === 0 ? "" : html("div", { class: "legend modes" },
    ...result.palette.map((mode, place) => html("span", {},
      svg("svg", {}, svg("path", { class: `area mode${place}`, d: "M1 1h16v9H1z" })),
      labelOf(result, mode))));
}

// The shapes in the plane of two columns, or of the step and one, with their rings in those axes.
// A step has this length.
function shapesOf(result, shown, length = 1) {
  const [x, y] = [undefined, ...shown.map((column) => result.states[column] ?? null)].slice(-2);
  const outlines = result.shapes?.outlines ?? [];
  const straight = outlines.filter((shape) => shape.x === x && shape.y === y)
    .map(({ mode, rings }) =>
      ({ mode, rings: rings.map((ring) => ring.map(([u, v]) => [u * length, v])) }));
  // Swapping the axes would turn a ring the other way round, and it would cancel a box.
  const turned = outlines.filter((shape) => shape.x === y && shape.y === x)
    .map(({ mode, rings }) =>
      ({ mode, rings: rings.map((ring) => ring.map(([u, v]) => [v, u]).reverse()) }));
  return [...straight, ...turned];
}

const outlineOf = (chart, shape) => shape.rings.map((ring) => `${chart.line(ring)}z`).join("");

function drawModes(chart, result, shapes) {
  for (const shape of shapes.filter(({ mode }) => placeOf(result, mode) >= 0)) {
    chart.path(`area mode${placeOf(result, shape.mode)}`, outlineOf(chart, shape),
      labelOf(result, shape.mode));
  }
}

// Draws each step of a run, at these points, in the colour of the mode that it leaves: as a "trail"
// or as "dots".
function drawRunModes(chart, result, run, points, brush) {
  const stride = brush === "dots" ? 1 + Math.floor(run.step / MOST_DOTS) : 1;
  const parts = result.palette.map(() => []);
  points.forEach(([x, y], step) => {
    if (step % stride > 0 || x === null || y === null) return;
    parts[placeOf(result, modeAt(result, run, step))]?.push(brush === "dots"
      ? chart.ellipse([x, x], [y, y], 2.6) : chart.line(points.slice(step, step + 2)));
  });
  parts.forEach((part, place) => chart.path(`${brush} mode${place}`, part.join("")));
}
