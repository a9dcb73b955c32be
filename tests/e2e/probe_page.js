// Goes at the head of a report. It uses every control, and posts what it saw to its frame.
const faults = [];
window.addEventListener("error", (event) => faults.push(event.message));
window.addEventListener("securitypolicyviolation", (event) => faults.push(event.blockedURI));
window.addEventListener("load", () => {
  const all = (selector) => [...document.querySelectorAll(selector)];
  const texts = (selector) => all(selector).map((element) => element.textContent);
  const look = () => ({
    shapes: [...new Set(all("figure path").filter((path) => path.getAttribute("d"))
      .map((path) => `${path.closest("section").id} ${path.getAttribute("class")}`))],
    notes: texts("section p").filter((text) => /step \d/.test(text)),
    axes: texts("#plane text.name"),
    colours: all("canvas").map((canvas) => [0.3, 0.9].map((across) => canvas.getContext("2d")
      .getImageData(across * canvas.width, canvas.height / 3, 1, 1).data.join())),
    broken: all("figure > svg").some((chart) => /NaN|Infinity|undefined/.test(chart.outerHTML)),
  });
  const first = look();
  for (const chart of all("figure > svg")) {
    const { x, y, width, height } = chart.getBoundingClientRect();
    chart.dispatchEvent(
      new PointerEvent("pointermove", { clientX: x + width / 2, clientY: y + height / 2 }));
  }
  const readouts = texts(".readout");
  for (const slider of all("input")) {
    slider.value = 1;
    slider.dispatchEvent(new Event("input"));
  }
  const slid = look();
  for (const menu of all("#plane label:last-child select")) {
    menu.selectedIndex = menu.length - 1;
    menu.dispatchEvent(new Event("change"));
  }
  const seen = {
    faults, first, slid, chosen: look(), readouts,
    title: document.title,
    verdicts: texts(".verdicts span"),
    modes: texts("#plane .modes span"),
    captions: texts("#time figcaption"),
    summary: document.getElementById("summary").innerText,
    overflows: all("html, #summary, #summary .sets")
      .some((element) => element.scrollWidth > element.clientWidth),
    leastScale: Math.min(...all("figure > svg").map((chart) => chart.getScreenCTM().a)),
    width: window.innerWidth,
    foreign: all("img, iframe, link, [src], [href]").length,
  };
  parent.postMessage(`seen:${encodeURIComponent(JSON.stringify(seen))}:seen`, "*");
});
