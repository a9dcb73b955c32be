// Puts the page together from the result that it carries.

function verdictBadges(result) {
  const badge = (kind, text) => html("span", { class: `is-${kind}` }, text);
  const scope = result.shard ? ` in part ${result.shard.index} of ${result.shard.count}` : "";
  const badges = result.backward
    ? ["holds", "fails", "unknown"].map((kind) => badge(kind,
      `${kind} for ${short(100 * result.backward[kind], 3, kind === "unknown" ? 1 : -1)}%${scope}`))
    : result.specs.map(({ name, verdict }) => badge(verdict, `${name}: ${verdict}${scope}`));
  return html("div", { class: "verdicts" }, ...badges);
}

function colourVerdicts(summary) {
  const label = /^(verified|falsified|unknown|holds|fails)(?= {2,}[^ [])/m;
  const pieces = summary.textContent.split(label);
  summary.replaceChildren(...pieces.map((piece, i) =>
    (i % 2 === 1 ? html("span", { class: `is-${piece}` }, piece) : piece)));
}

function buildPage() {
  const read = (id) => JSON.parse(document.getElementById(id).textContent);
  const result = read("result");
  result.palette = paletteOf(result);
  const views = read("views");
  const summary = document.getElementById("summary");
  const main = summary.parentElement;
  colourVerdicts(summary);
  summary.before(verdictBadges(result));
  if (result.backward) main.append(mapSection(result));
  main.append(timeSection(result, views.columns));
  if (views.columns.length > 1) main.append(planeSection(result, views));
  main.append(effortSection(result));
  document.body.dataset.ready = "true";
}

buildPage();
