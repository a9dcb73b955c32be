// Puts the page together from the result that it carries.

// A smaller change of width only stretches the charts, which keeps the reader's choices.
const REDRAW_SHARE = 0.2;

function verdictBadges(result) {
  const badge = (kind, text) => html("span", { class: `is-${kind}` }, text);
  const scope = result.shard ? ` in part ${result.shard.index} of ${result.shard.count}` : "";
  const badges = result.backward
    ? ["holds", "fails", "unknown"].map((kind) => badge(kind,
      `${kind} for ${short(100 * result.backward[kind], 3, kind === "unknown" ? 1 : -1)}%${scope}`))
    : result.specs.map(({ name, verdict }) => badge(verdict, `${name}: ${verdict}${scope}`));
  return html("div", { class: "verdicts" }, ...badges);
}

// Charts are drawn for the width that they get, so that their text keeps its size.
function drawSections(main, result, views) {
  const sections = [
    result.backward ? mapSection(result) : "",
    timeSection(result, views),
    views.columns.length > 1 ? planeSection(result, views) : "",
    effortSection(result),
  ];
  main.querySelectorAll("section").forEach((section) => section.remove());
  main.append(...sections);
}

function buildPage() {
  const read = (id) => JSON.parse(document.getElementById(id).textContent);
  const result = read("result");
  result.palette = paletteOf(result);
  const views = read("views");
  const summary = document.getElementById("summary");
  summary.before(verdictBadges(result));
  let drawnFor = pageWidth();
  drawSections(summary.parentElement, result, views);
  window.addEventListener("resize", () => {
    if (Math.abs(pageWidth() / drawnFor - 1) < REDRAW_SHARE) return;
    drawnFor = pageWidth();
    drawSections(summary.parentElement, result, views);
  });
  document.body.dataset.ready = "true";
}

buildPage();
