// The charts, each drawn whole from one frame.

const INK = "#1d2733", FAINT = "#5f6b7a", GRID = "#e6e9ee", PAPER = "#fff";
const LEAST_TICKS = 50; // a run begins at the left of its charts, and does not fill them at once

// The canvas, cleared and sharp at its size on the screen. `em` is the size of its text.
function surface(canvas) {
  const width = canvas.clientWidth, height = canvas.clientHeight, ratio = devicePixelRatio;
  const size = [Math.round(width * ratio), Math.round(height * ratio)];
  if (canvas.width !== size[0] || canvas.height !== size[1]) [canvas.width, canvas.height] = size;
  const pen = canvas.getContext("2d"), style = getComputedStyle(canvas);
  pen.setTransform(ratio, 0, 0, ratio, 0, 0);
  pen.clearRect(0, 0, width, height);
  pen.font = `${style.fontSize} ${style.fontFamily}`;
  pen.lineJoin = "round";
  return { pen, width, height, em: parseFloat(style.fontSize) };
}

const scale = (low, high, from, to) => (value) => from + ((value - low) / (high - low)) * (to - from);
const largest = (values) => values.reduce((a, b) => Math.max(a, b), 0);

function short(value) {
  const size = Math.abs(value);
  if (size >= 1e9 || (size > 1e-12 && size < 0.001)) return value.toExponential(1);
  return (size < 0.001 ? 0 : value).toLocaleString("en", { maximumFractionDigits: size < 10 ? 3 : 1 });
}

// As exact between these ends as so many decimals are from 0 to 1.
function onScale(value, [low, high], digits = 3, least = 0) {
  if (high - low >= 1e9 || high - low < 1e-6) return value ? value.toExponential(digits - 1) : "0";
  const most = Math.max(digits - Math.floor(Math.log10(high - low)), 0);
  return value.toLocaleString("en", { maximumFractionDigits: most, minimumFractionDigits: least && most });
}

// The color of the opinion at `index` among shares of so many topics. Several go by the two in `pair`.
function opinionColors({ line, plane }, topics, pair) {
  const names = (topics === 1 ? line : plane).map((rgb) => `rgb(${rgb})`), side = Math.sqrt(plane.length);
  if (topics === 1) return (shares, index = 0) => names[Math.round(shares[index] * (names.length - 1))];
  const shade = (share) => Math.round(share * (side - 1));
  return (shares, index = 0) => names[side * shade(shares[index * topics + pair[0]]) + shade(shares[index * topics + pair[1]])];
}

// Round numbers from low to high: no more than `most` steps of 1, 2 or 5 times a power of ten.
function marks(low, high, most, leastStep = 0) {
  const rough = Math.max((high - low) / Math.max(most, 1), leastStep);
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough * 0.999);
  const found = [];
  for (let n = Math.ceil(low / step); n * step <= high + step * 1e-9 && found.length < 99; n++) found.push(n * step + 0);
  return found;
}

function write(pen, text, x, y, align, color = FAINT) {
  Object.assign(pen, { fillStyle: color, textAlign: align, textBaseline: "middle" });
  pen.fillText(text, x, y);
}

// Text that can be read on top of lines.
function writeOver(pen, text, x, y, align) {
  Object.assign(pen, { strokeStyle: PAPER, lineWidth: 4, textAlign: align, textBaseline: "middle" });
  pen.strokeText(text, x, y);
  write(pen, text, x, y, align, INK);
}

function line(pen, count, x, y, color, width) {
  pen.beginPath();
  for (let i = 0; i < count; i++) pen.lineTo(x(i), y(i));
  if (count === 1) pen.lineTo(x(0) + 4, y(0));
  Object.assign(pen, { strokeStyle: color, lineWidth: width });
  pen.stroke();
}

// Grid lines and numbers for the ranges `xs` and `ys`. Returns the scales and the plot's box.
function axes({ pen, width, height, em }, xs, ys, options) {
  const { across, up, leastStep, leastAcross, isSquare } = options;
  let { top = 0.7 * em, bottom = height - (across ? 2.9 : 1.5) * em, right = width - em } = options;
  const levels = marks(...ys, Math.max(Math.min((bottom - top) / (1.5 * em), 6), 2), leastStep);
  let left = largest(levels.map((level) => pen.measureText(onScale(level, ys)).width)) + (up ? 2.2 : 0.6) * em, edge = 0;
  if (isSquare) {
    const side = Math.min(right - left, bottom - top), above = (bottom - top - side) / 2;
    edge = (right - left - side) / 2;
    [left, right, top, bottom] = [left + edge, right - edge, top + above, bottom - above];
  }
  const x = scale(...xs, left, right), y = scale(...ys, bottom, top);
  pen.fillStyle = GRID;
  for (const level of levels) pen.fillRect(left, Math.round(y(level)), right - left, 1);
  for (const level of levels) write(pen, onScale(level, ys), left - 0.4 * em, y(level), "right");
  for (const mark of options.hasNumbers === false ? [] : marks(...xs, (right - left) / ((isSquare ? 2.4 : 4.5) * em), leastAcross)) {
    const half = pen.measureText(onScale(mark, xs)).width / 2;
    write(pen, onScale(mark, xs), Math.min(x(mark), width - half), bottom + em, "center");
  }
  if (across) write(pen, across, (left + right) / 2, bottom + 2.2 * em, "center");
  if (up) {
    pen.save();
    pen.rotate(-Math.PI / 2);
    write(pen, up, -(top + bottom) / 2, edge + 0.7 * em, "center");
    pen.restore();
  }
  return { x, y, left, right, top, bottom };
}

// Counts, column after column from the bottom up, as an image: darker is more, on a log scale. Gray, since colors stand for opinions.
function heat(counts, rows) {
  const columns = counts.length / rows, top = Math.log1p(largest(counts));
  const image = new ImageData(columns, rows);
  counts.forEach((count, cell) => {
    const at = 4 * ((rows - 1 - (cell % rows)) * columns + Math.floor(cell / rows));
    image.data[at + 3] = 230 * (Math.log1p(count) / top) ** 1.3;
  });
  const canvas = Object.assign(document.createElement("canvas"), { width: columns, height: rows });
  canvas.getContext("2d").putImageData(image, 0, 0);
  return canvas;
}

// A dashed line at each change of a rule. Of labels that would overlap, the later one is written.
function markChanges({ pen, em }, changes, { x, top, bottom, right }, hasLabels) {
  pen.setLineDash([4, 3]);
  for (const at of new Set(changes.map(([tick]) => Math.round(x(tick)) + 0.5))) line(pen, 2, () => at, (end) => (end ? bottom : top), INK, 1);
  pen.setLineDash([]);
  const freeUpTo = [Infinity, Infinity, Infinity]; // in each row of labels
  for (const [tick, text] of hasLabels ? [...changes].reverse() : []) {
    const width = pen.measureText(text).width, from = x(tick) + (x(tick) + width + 4 > right ? -width - 4 : 4);
    const row = freeUpTo.findIndex((edge) => from + width < edge);
    if (row < 0) continue;
    writeOver(pen, text, from, top + (0.7 + 1.2 * row) * em, "left");
    freeUpTo[row] = from - 4;
  }
}

// A panel for each topic. Returns the tick at a pixel.
function drawOpinions(canvas, run, shared, { topics, color }) {
  const sheet = surface(canvas), { em, height } = sheet, tall = (height - 2.4 * em) / topics;
  const boxes = Array.from({ length: topics }, (_, topic) => {
    const isLast = topic === topics - 1, top = topic * tall + 0.7 * em;
    const plot = { top, bottom: top + tall - 1.2 * em, up: topics > 1 ? `Topic ${topic}` : "Opinion", across: isLast && "Tick", hasNumbers: isLast };
    const box = drawTopic(sheet, run, plot, { ...shared, topic, topics, color });
    markChanges(sheet, run.changes, box, !topic);
    return box;
  });
  return scale(boxes[0].left, boxes[0].right, 0, shared.lastTick);
}

// One topic's trajectories and, on the same axis of opinion, its histogram of now.
function drawTopic(sheet, run, plot, { lastTick, tallestBar, topic, topics, color }) {
  const { pen, width, em } = sheet, barsFrom = width - Math.min(Math.max(0.17 * width, 5 * em), 11 * em);
  const box = axes(sheet, [0, lastTick], run.ends, { ...plot, right: barsFrom - 1.2 * em }), { x, top, bottom } = box;
  const { ticks, paths, density } = run, time = (row) => x(ticks[row]), y = scale(0, 1, bottom, top);
  if (paths) {
    const agents = paths.length / ticks.length / topics;
    pen.globalAlpha = run.followed_path && agents > 2 ? 0.3 : Math.min(0.85, Math.max(0.45, 60 / agents));
    const thickness = paths.length > 8000 ? 1 / devicePixelRatio : agents > 10 ? 1 : 2; // hairlines are fast
    for (let i = 0; i < agents; i++) {
      line(pen, ticks.length, time, (row) => y(paths[(row * agents + i) * topics + topic]), color(paths, (ticks.length - 1) * agents + i), thickness);
    }
    pen.globalAlpha = 1;
  } else {
    const bins = density.length / ticks.length / topics, wide = Math.max(x(run.tick) - x(0), 4);
    const own = topics > 1 ? density.filter((_, cell) => Math.floor(cell / bins) % topics === topic) : density;
    pen.imageSmoothingEnabled = false;
    pen.drawImage(heat(own, bins), x(0), top, wide, bottom - top);
  }
  if (run.followed_path) {
    for (const [ink, thickness] of [[PAPER, 5], [INK, 2.2]]) {
      line(pen, ticks.length, time, (row) => y(run.followed_path[row * topics + topic]), ink, thickness);
    }
  }
  const histogram = ofTopic(run.histogram, topic, topics);
  const length = scale(0, tallestBar, 0, width - barsFrom - 2), bar = (bottom - top) / histogram.length;
  histogram.forEach((count, bin) => {
    pen.fillStyle = topics > 1 ? FAINT : color([(bin + 0.5) / histogram.length]); // one topic of several has no color
    pen.fillRect(barsFrom, bottom - (bin + 1) * bar, count && Math.max(length(count), 1), bar * 0.88);
  });
  pen.fillStyle = GRID;
  pen.fillRect(barsFrom - 1, top, 1, bottom - top);
  if (plot.across) {
    write(pen, short(tallestBar), width - 2, bottom + em, "right");
    write(pen, "Agents", (barsFrom + width) / 2, bottom + 2.2 * em, "center");
  }
  return box;
}

// One topic's part of counts that come topic after topic.
const ofTopic = (counts, topic, topics) => counts.subarray((topic * counts.length) / topics, ((topic + 1) * counts.length) / topics);

// One measure over time, with a line for each run.
function drawMeasure(canvas, series, changes, { lastTick, runColors }) {
  const sheet = surface(canvas);
  const values = series.flatMap((one) => [...one.values]).filter(Number.isFinite);
  const low = Math.min(0, ...values), high = Math.max(0, ...values) || (low ? 0 : 1);
  const leastStep = values.every(Number.isInteger) ? 1 : 0;
  const box = axes(sheet, [0, lastTick], [low, high], { leastStep }), { x, y } = box;
  markChanges(sheet, changes, box, false);
  series.forEach(({ ticks, values }, run) => {
    line(sheet.pen, ticks.length, (i) => x(ticks[i]), (i) => y(values[i]), runColors[run], 1.3);
  });
}

// The view for a network that is too large to draw: which opinions are tied to which.
function drawTieDensity(canvas, run, { topics, pair }) {
  const sheet = surface(canvas), counts = ofTopic(run.tie_density, pair[0], topics);
  const plot = { across: `${topics > 1 ? `Topic ${pair[0]}` : "Opinion"} at one end of a tie`, up: "At the other end" };
  const { left, right, top, bottom } = axes(sheet, run.ends, run.ends, plot);
  sheet.pen.imageSmoothingEnabled = false;
  sheet.pen.drawImage(heat(counts, Math.sqrt(counts.length)), left, top, right - left, bottom - top);
}
