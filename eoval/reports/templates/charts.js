// Charts over time. However many snapshots there are, a pixel's column draws only its extremes.
const [WIDTH, LEFT, RIGHT] = [1200, 130, 1180];
const [SECOND, MINUTE, HOUR, DAY] = [1e3, 6e4, 36e5, 864e5];

function put(parent, name, attributes, text) {
  const element = document.createElementNS(parent.namespaceURI, name);
  for (const [key, value] of Object.entries(attributes)) element.setAttribute(key, value);
  if (text !== undefined) element.textContent = text;
  return parent.appendChild(element);
}

// The stretch of time that all charts show, from the snapshot `first` to the snapshot `last`.
class View {
  where = "in this time";

  constructor(time, offset) {
    Object.assign(this, { time, offset });
    const steps = time.slice(1).map((t, k) => t - time[k]).sort();
    this.step = steps[steps.length >> 1] ?? HOUR;
    this.show(0, time.length - 1);
  }

  show(first, last) {
    Object.assign(this, { first, last, start: this.time[first] - this.step / 2, end: this.time[last] + this.step / 2 });
  }

  x(time) {
    return LEFT + ((RIGHT - LEFT) * (time - this.start)) / (this.end - this.start);
  }

  nearest(time) {
    let [low, high] = [this.first, this.last];
    while (high - low > 1) {
      const middle = (low + high) >> 1;
      [low, high] = this.time[middle] < time ? [middle, high] : [low, middle];
    }
    return time - this.time[low] < this.time[high] - time ? low : high;
  }

  at(x) {
    return this.nearest(this.start + ((x - LEFT) / (RIGHT - LEFT)) * (this.end - this.start));
  }

  // On the plant's clock, and never the reader's.
  clock(k) {
    const text = new Date(this.time[k] + SECOND * this.offset[k]).toISOString().replace("T", " ");
    return text.slice(0, this.step < SECOND ? 23 : this.step < MINUTE ? 19 : 16);
  }

  ticks() {
    const [start, end] = [this.start + SECOND * this.offset[this.first], this.end + SECOND * this.offset[this.last]];
    const least = (this.end - this.start) / 9;
    const steps = [[1, [1, 10, 100]], [SECOND, [1, 5, 15, 30]], [MINUTE, [1, 5, 15, 30]], [HOUR, [1, 3, 6, 12]], [DAY, [1, 2, 4, 7, 14]]];
    const step = steps.flatMap(([unit, counts]) => counts.map((count) => unit * count)).find((own) => own >= least);
    const clocks = [];
    if (step) {
      for (let clock = Math.floor(start / step) * step; clock <= end; clock += step) clocks.push(clock);
    } else {
      const months = [1, 2, 3, 6].find((count) => 42 * DAY * count >= least) ?? 12 * Math.ceil(least / (365 * DAY));
      const year = new Date(start).getUTCFullYear();
      for (let month = 0; Date.UTC(year, month) <= end; month += months) clocks.push(Date.UTC(year, month));
    }
    const [from, to] = !step ? [0, 7] : step >= DAY ? [0, 10] : step >= MINUTE ? [5, 16] : [11, step < SECOND ? 23 : 19];
    return clocks
      .map((clock) => {
        const guess = clock - SECOND * this.offset[this.nearest(clock)];
        const x = this.x(clock - SECOND * this.offset[this.nearest(guess)]);
        return [x, new Date(clock).toISOString().replace("T", " ").slice(from, to)];
      })
      .filter(([x], k, all) => x >= LEFT && x <= RIGHT && !(x - all[k - 1]?.[0] < 60));
  }

  // Unbroken runs of columns [x, lowest, highest]. A missing value or a hole in time ends a run.
  runs(low, high = low) {
    const runs = [];
    let [run, previous] = [null, -1];
    for (let k = this.first; k <= this.last; k++) {
      const [lowest, highest, x] = [low(k), high(k), Math.round(this.x(this.time[k]))];
      if (!Number.isFinite(lowest + highest)) continue;
      const isNext = previous === k - 1 && this.time[k] - this.time[previous] <= 3 * this.step;
      if (!run || (!isNext && x - run.at(-1)[0] > 1)) runs.push((run = []));
      const column = run.at(-1);
      if (column?.[0] === x) [column[1], column[2]] = [Math.min(column[1], lowest), Math.max(column[2], highest)];
      else run.push([x, lowest, highest]);
      previous = k;
    }
    return runs;
  }

  // The distinct pixels [x, y] of scattered values.
  points(value, y, cell) {
    const found = new Map();
    for (let k = this.first; k <= this.last; k++) {
      if (!Number.isFinite(value(k))) continue;
      const point = [Math.round(this.x(this.time[k])), y(value(k))];
      found.set(Math.round(point[0] / cell) * 1e4 + Math.round(point[1] / cell), point);
    }
    return [...found.values()];
  }
}

// Test points side by side, each a short bar of its own, since nothing lies between them.
class PointView extends View {
  where = "at these points";

  constructor(labels) {
    super(Float64Array.from(labels.keys()));
    Object.assign(this, { labels, step: 1 });
    this.show(0, labels.length - 1);
  }

  clock(k) {
    return `Point ${this.labels[k]}`;
  }

  ticks() {
    const texts = this.labels.slice(this.first, this.last + 1).map((text) => (text.length > 18 ? `${text.slice(0, 8)}…${text.slice(-8)}` : text));
    const room = 10 + 7 * texts.reduce((most, text) => Math.max(most, text.length), 0);
    const every = Math.ceil((room * texts.length) / (RIGHT - LEFT));
    return texts.map((text, k) => [this.x(this.first + k), text]).filter((_, k) => k % every === 0);
  }

  runs(low, high = low) {
    const half = Math.min(0.3 * (this.x(1) - this.x(0)), 12);
    const bar = ([x, ...values]) => [-half, half].map((shift) => [x + shift, ...values]);
    return super.runs(low, high).flat().map(bar);
  }
}

function timeAxis(svg, view, bottom) {
  svg.replaceChildren();
  svg.setAttribute("viewBox", `0 0 ${WIDTH} ${bottom + 22}`);
  for (const [x, text] of view.ticks()) {
    put(svg, "path", { class: "grid", d: `M${x},0V${bottom + 5}` });
    put(svg, "text", { x: Math.min(x, WIDTH - 36), y: bottom + 17, "text-anchor": "middle" }, text);
  }
}

// Draws the scale that holds these runs, and returns the height of a value on it.
function valueAxis(svg, runs, bottom, isLogarithmic) {
  let [low, high] = [Infinity, -Infinity];
  for (const [, lowest, highest] of runs.flat()) [low, high] = [Math.min(low, lowest), Math.max(high, highest)];
  if (low > high) {
    put(svg, "text", { x: (LEFT + RIGHT) / 2, y: bottom / 2, "text-anchor": "middle" }, `no values ${view.where}`);
    return () => bottom;
  }
  const margin = Math.max(0.05 * (high - low), isLogarithmic ? 0.2 : (high > low ? 1e-10 : 1e-2) * Math.abs(high)) || 1;
  [low, high] = [low - margin, high + margin];
  const y = (value) => Math.round(10 * (bottom - ((bottom - 6) * (value - low)) / (high - low))) / 10;
  const power = 10 ** Math.floor(Math.log10((high - low) / 6));
  const step = Math.max(power * [1, 2, 5, 10].find((count) => count * power >= (high - low) / 6), isLogarithmic ? 1 : 0);
  for (let k = Math.ceil(low / step); k * step <= high; k++) {
    const text = Number((isLogarithmic ? 10 ** (k * step) : k * step).toPrecision(12));
    put(svg, "path", { class: "grid", d: `M${LEFT},${y(k * step)}H${RIGHT}` });
    put(svg, "text", { x: LEFT - 8, y: y(k * step) + 4, "text-anchor": "end" }, text);
  }
  return y;
}

const linePath = (runs, y) =>
  runs.map((run) => `M${run.map(([x, low, high]) => `${x},${y(low)} ${x},${y(high)}`).join(" ")}`).join("");

const bandPath = (runs, y) =>
  runs
    .map((run) => (run.length > 1 ? run : [-1, 1].map((side) => [run[0][0] + side, run[0][1], run[0][2]])))
    .map((run) => `M${run.map(([x, low]) => `${x},${y(low)}`)} ${[...run].reverse().map(([x, , high]) => `${x},${y(high)}`)}z`)
    .join("");
