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
const short = (value) => value.toLocaleString("en", { maximumFractionDigits: Math.abs(value) < 10 ? 3 : 1 });
const largest = (values) => values.reduce((a, b) => Math.max(a, b), 0);

function opinionColors(table) {
  const names = table.map((rgb) => `rgb(${rgb})`);
  return (opinion) => names[Math.round(opinion * (names.length - 1))];
}

// Round numbers from low to high: no more than `most` steps of 1, 2 or 5 times a power of ten.
function marks(low, high, most, leastStep = 0) {
  const rough = Math.max((high - low) / Math.max(most, 1), leastStep);
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough * 0.999);
  const found = [];
  for (let n = Math.ceil(low / step); n * step <= high + step * 1e-9; n++) found.push(n * step + 0);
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
function axes({ pen, width, height, em }, xs, ys, { across, up, right = width - em, leastStep, leastAcross }) {
  const top = 0.7 * em, bottom = height - (across ? 2.9 : 1.5) * em;
  const levels = marks(...ys, Math.min((bottom - top) / (1.5 * em), 5), leastStep);
  const left = largest(levels.map((level) => pen.measureText(short(level)).width)) + (up ? 2.2 : 0.6) * em;
  const x = scale(...xs, left, right), y = scale(...ys, bottom, top);
  pen.fillStyle = GRID;
  for (const level of levels) pen.fillRect(left, Math.round(y(level)), right - left, 1);
  for (const level of levels) write(pen, short(level), left - 0.4 * em, y(level), "right");
  for (const mark of marks(...xs, (right - left) / (4.5 * em), leastAcross)) {
    const half = pen.measureText(short(mark)).width / 2;
    write(pen, short(mark), Math.min(x(mark), width - half), bottom + em, "center");
  }
  if (across) write(pen, across, (left + right) / 2, height - 0.7 * em, "center");
  if (up) {
    pen.save();
    pen.rotate(-Math.PI / 2);
    write(pen, up, -(top + bottom) / 2, 0.7 * em, "center");
    pen.restore();
  }
  return { x, y, left, right, top, bottom };
}

// Counts, column after column from the bottom up, as an image: darker is more, on a log scale.
function heat(counts, rows) {
  const columns = counts.length / rows, top = Math.log1p(largest(counts));
  const image = new ImageData(columns, rows);
  counts.forEach((count, cell) => {
    const at = 4 * ((rows - 1 - (cell % rows)) * columns + Math.floor(cell / rows));
    image.data[at + 1] = 52;
    image.data[at + 2] = 110;
    image.data[at + 3] = 255 * (Math.log1p(count) / top) ** 1.3;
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

// The trajectories and, on the same axis of opinion, the histogram of now. Returns the tick at a pixel.
function drawOpinions(canvas, run, { lastTick, tallestBar, color }) {
  const sheet = surface(canvas), { pen, width, height, em } = sheet;
  const barsFrom = width - Math.min(Math.max(0.17 * width, 5 * em), 11 * em);
  const plot = { across: "Tick", up: "Opinion", right: barsFrom - 1.2 * em };
  const box = axes(sheet, [0, lastTick], [0, 1], plot), { x, y, top, bottom } = box;
  const { ticks, paths, density, histogram } = run, time = (row) => x(ticks[row]);
  if (paths) {
    const agents = paths.length / ticks.length;
    pen.globalAlpha = run.followed_path ? 0.3 : Math.min(0.85, Math.max(0.45, 60 / agents));
    const thickness = agents * ticks.length > 8000 ? 1 / devicePixelRatio : 1; // hairlines are fast
    for (let i = 0; i < agents; i++) {
      line(pen, ticks.length, time, (row) => y(paths[row * agents + i]), color(paths.at(i - agents)), thickness);
    }
    pen.globalAlpha = 1;
  } else {
    pen.imageSmoothingEnabled = false;
    const wide = Math.max(x(run.tick) - x(0), 4);
    pen.drawImage(heat(density, density.length / ticks.length), x(0), top, wide, bottom - top);
  }
  if (run.followed_path) {
    for (const [ink, thickness] of [[PAPER, 5], [INK, 2.2]]) {
      line(pen, ticks.length, time, (row) => y(run.followed_path[row]), ink, thickness);
    }
  }
  const length = scale(0, tallestBar, 0, width - barsFrom - 2), bar = (bottom - top) / histogram.length;
  histogram.forEach((count, bin) => {
    pen.fillStyle = color((bin + 0.5) / histogram.length);
    pen.fillRect(barsFrom, bottom - (bin + 1) * bar, count && Math.max(length(count), 1), bar * 0.88);
  });
  pen.fillStyle = GRID;
  pen.fillRect(barsFrom - 1, top, 1, bottom - top);
  write(pen, short(tallestBar), width - 2, bottom + em, "right");
  write(pen, "Agents", (barsFrom + width) / 2, height - 0.7 * em, "center");
  markChanges(sheet, run.changes, box, true);
  return scale(box.left, box.right, 0, lastTick);
}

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
function drawTieDensity(canvas, counts) {
  const sheet = surface(canvas);
  const plot = { across: "Opinion at one end of a tie", up: "At the other end" };
  const { left, right, top, bottom } = axes(sheet, [0, 1], [0, 1], plot);
  sheet.pen.imageSmoothingEnabled = false;
  sheet.pen.drawImage(heat(counts, Math.sqrt(counts.length)), left, top, right - left, bottom - top);
}
