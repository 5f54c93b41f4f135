const data = JSON.parse(document.getElementById("data").textContent);
const VERDICTS = ["passed", "failed", "untested", "unsolved", "no data"];
const [BLAMED, SUSPECTED, ABSENT] = [1, 2, 3];
const [MAP_ROWS, MAP_BINS, ROW] = [20, 150, 19];

function unpack(text, Kind) {
  const letters = atob(text);
  const bytes = new Uint8Array(letters.length);
  for (let k = 0; k < bytes.length; k++) bytes[k] = letters.charCodeAt(k);
  return new Kind(bytes.buffer);
}

const view = data.labels ? new PointView(data.labels) : new View(unpack(data.time, Float64Array), unpack(data.offset, Int32Array));
const [verdict, unsteady] = [data.verdict, data.unsteady].map((text) => unpack(text, Uint8Array));
const [objective, threshold] = [data.objective, data.threshold].map((text) => unpack(text, Float32Array));
const charts = new Map();
const isFailed = (k) => VERDICTS[verdict[k]] === "failed";
const digits = (value, count) => (Number.isFinite(value) ? Number(value.toPrecision(count)) : "none");
for (const tag of data.tags) tag.flag = unpack(tag.flag, Uint8Array);

function zoom(first, last) {
  view.show(first, last);
  document.getElementById("whole").disabled = last - first === view.time.length - 1;
  charts.forEach((draw) => draw());
}

// `draw` fills the figure's SVG, and `tell` gives the figures of a snapshot.
function addChart(figure, draw, tell) {
  const [svg, output] = ["svg", "output"].map((part) => figure.querySelector(part));
  const xOf = (event) => ((event.clientX - svg.getBoundingClientRect().left) * WIDTH) / svg.getBoundingClientRect().width;
  let from, brush;
  svg.addEventListener("pointerdown", (event) => {
    [from, brush] = [xOf(event), put(svg, "rect", { class: "brush", height: "100%" })];
    svg.setPointerCapture(event.pointerId);
  });
  svg.addEventListener("pointermove", (event) => {
    const x = xOf(event);
    output.textContent = `${view.clock(view.at(x))}: ${tell(view.at(x))}`;
    brush?.setAttribute("x", Math.min(from, x));
    brush?.setAttribute("width", Math.abs(x - from));
  });
  svg.addEventListener("pointerup", (event) => {
    const [first, last] = [from, xOf(event)].sort((a, b) => a - b).map((x) => view.at(x));
    if (brush && Math.abs(xOf(event) - from) > 4 && last > first) zoom(first, last);
  });
  svg.addEventListener("lostpointercapture", () => (brush = brush?.remove()));
  svg.addEventListener("pointerleave", () => (output.textContent = ""));
  charts.set(figure, () => draw(svg));
  draw(svg);
}

function drawTest(svg) {
  const logOf = (values) => (k) => (threshold[k] > 0 ? Math.log10(Math.max(values[k], threshold[k] / 100)) : NaN);
  const [own, limit] = [view.runs(logOf(objective)), View.prototype.runs.call(view, logOf(threshold))];
  timeAxis(svg, view, 150);
  const y = valueAxis(svg, [...own, ...limit], 150, true);
  put(svg, "path", { class: "validated", d: linePath(own, y) });
  put(svg, "path", { class: "limit", d: linePath(limit, y) });
}

function drawMap(svg) {
  const count = (flags) => flags.subarray(view.first, view.last + 1).reduce((sum, flag) => sum + [0, 1, 1, 0.1][flag], 0);
  const own = [
    ["failed the test", verdict.map((_, k) => (isFailed(k) ? BLAMED : 0))],
    ["no result", verdict.map((code) => (code >= VERDICTS.indexOf("unsolved") ? BLAMED : 0))],
    ["not steady", unsteady.map((flag) => flag * BLAMED)],
  ].filter(([, flags]) => count(flags));
  const named = data.tags.map((tag) => [tag.name, tag.flag, count(tag.flag)]).filter((row) => row[2]);
  const rows = [...own, ...named.sort((a, b) => b[2] - a[2]).slice(0, MAP_ROWS)];
  const remark = named.length > MAP_ROWS ? `The worst ${MAP_ROWS} of ${named.length} tags.` : "";
  document.querySelector("#map figcaption span").textContent = named.length ? remark : `No tag is suspect ${view.where}.`;
  timeAxis(svg, view, ROW * rows.length);
  // Whole steps to a bar, or regular snapshots would beat against the bars.
  const size = view.step * Math.ceil((view.end - view.start) / view.step / MAP_BINS);
  rows.forEach(([name, flags], row) => {
    const [floor, bins, group] = [ROW * (row + 1) - 3, [], put(svg, "g", row < own.length ? {} : { "data-tag": name })];
    for (let k = view.first; k <= view.last; k++) (bins[Math.floor((view.time[k] - view.start) / size)] ??= [0, 0, 0, 0])[flags[k]]++;
    put(group, "title", {}, name);
    const label = name.length > 18 ? `${name.slice(0, 8)}…${name.slice(-8)}` : name;
    put(group, "text", { class: row < own.length ? "" : "label", x: LEFT - 8, y: floor - 2, "text-anchor": "end" }, label);
    put(group, "path", { class: "grid", d: `M${LEFT},${floor + 0.5}H${RIGHT}` });
    const paths = { blamed: "", suspected: "", absent: "" };
    bins.forEach((counts, bin) => {
      const [x, end] = [bin, bin + 1].map((edge) => Math.min(view.x(view.start + edge * size), RIGHT));
      const total = counts.reduce((a, b) => a + b);
      const [blamed, suspected] = [BLAMED, SUSPECTED].map((flag) => counts[flag] && Math.max((ROW - 5) * (counts[flag] / total), 1));
      const bar = (base, height) => (height ? `M${x},${base}v${-height}H${end}v${height}z` : "");
      paths.blamed += bar(floor, blamed);
      paths.suspected += bar(floor - blamed, suspected);
      if (counts[ABSENT]) paths.absent += `M${x},${floor + 1}h${Math.max((end - x) * (counts[ABSENT] / total), 1)}v2H${x}z`;
    });
    for (const [kind, d] of Object.entries(paths)) if (d) put(group, "path", { class: row < own.length ? "absent" : kind, d });
  });
}

function addTrend(tag) {
  if (tag.figure) return tag.figure;
  const [measured, value, sigma] = [tag.measured, tag.value, tag.sigma].map((text) => unpack(text, Float32Array));
  const [raw, validated] = [measured, value].map((values) => (k) => values[k] + tag.level);
  const figure = (tag.figure = put(document.getElementById("trends"), "figure", { "data-tag": tag.name }));
  figure.innerHTML = '<figcaption><b></b><span class="muted"></span><output></output><button type="button" class="pick">remove</button></figcaption><svg class="chart" role="img"></svg>';
  figure.querySelector("b").textContent = tag.name;
  figure.querySelector("span").textContent = [tag.description, tag.unit].filter(Boolean).join(", ");
  figure.querySelector("svg").setAttribute("aria-label", `Trend of ${tag.name}`);
  figure.querySelector("button").addEventListener("click", () => {
    charts.delete(figure);
    tag.figure = figure.remove();
  });
  const draw = (svg) => {
    const band = view.runs(...[-1, 1].map((side) => (k) => validated(k) + side * data.coverage * sigma[k]));
    const line = view.runs(validated);
    timeAxis(svg, view, 170);
    const y = valueAxis(svg, [...band, ...line, ...view.runs(raw)], 170);
    const marks = (kind, points, shape) => put(svg, "path", { class: kind, d: points.map((point) => `M${point}${shape}`).join("") });
    const readings = (isBlamed) => (k) => ((tag.flag[k] === BLAMED) === isBlamed ? raw(k) : NaN);
    const isDense = view.last - view.first > 1500;
    svg.classList.toggle("dense", isDense);
    put(svg, "path", { class: "spread", d: bandPath(band, y) });
    marks("raw", view.points(readings(false), y, 1), "h0");
    marks("cross", view.points(readings(true), y, 3), isDense ? "m-1.5,-1.5l3,3m-3,0l3,-3" : "m-3,-3l6,6m-6,0l6,-6");
    put(svg, "path", { class: "validated", d: linePath(line, y) });
    marks("failure", view.points((k) => (isFailed(k) ? 0 : NaN), () => 170, 1), "v4");
  };
  addChart(figure, draw, (k) => {
    const shown = (number) => digits(number, Math.min(Math.max(3 + Math.ceil(Math.log10(Math.abs(number / sigma[k]))), 4), 9) || 6);
    const reading = measured.length ? `read ${shown(raw(k))}${["", " (blamed)", " (suspected)", ""][tag.flag[k]]}, ` : "";
    return `${reading}validated ${shown(validated(k))}, sigma ${digits(sigma[k], 3)}; ${VERDICTS[verdict[k]]}`;
  });
  return figure;
}

addChart(document.querySelector("#test figure"), drawTest, (k) => `${digits(objective[k], 4)} against ${digits(threshold[k], 4)}; ${VERDICTS[verdict[k]]}`);
addChart(document.querySelector("#map figure"), drawMap, (k) => {
  const names = data.tags.filter((tag) => [BLAMED, SUSPECTED].includes(tag.flag[k])).map((tag) => tag.name);
  return names.join(", ") || "no suspect";
});
data.tags.slice(0, data.first).forEach(addTrend);

const picker = document.querySelector("#trends select");
const pick = (name) => addTrend(data.tags.find((tag) => tag.name === name)).scrollIntoView({ block: "center" });
for (const { name } of data.tags) picker.add(new Option(name, name));
picker.addEventListener("change", () => {
  pick(picker.value);
  picker.value = "";
});
document.querySelector("#instruments tbody").addEventListener("click", ({ target }) => target.matches(".pick") && pick(target.value));
document.getElementById("whole").addEventListener("click", () => zoom(0, view.time.length - 1));
