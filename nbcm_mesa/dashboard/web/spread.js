// The outcomes of a batch, a dot for each run. `sides` has the first runs' values and any compared ones'.
// The charts of dots return where they put them.

const mean = (values) => values.reduce((sum, value) => sum + value, 0) / values.length;

function drawDots(pen, dots, radius, colors, chosen) {
  dots.forEach(({ index, side, x, y }) => {
    pen.beginPath();
    pen.arc(x, y, radius, 0, 2 * Math.PI);
    Object.assign(pen, { fillStyle: colors[side], globalAlpha: 0.7 });
    pen.fill();
    Object.assign(pen, { strokeStyle: INK, lineWidth: 2.5, globalAlpha: 1 });
    if (index === chosen) pen.stroke();
  });
  return dots;
}

const defined = (sides) => sides.flatMap((values, side) => [...values].map((value, index) => ({ index, side, value })))
  .filter(({ value }) => Number.isFinite(value));

// A histogram whose bars are heaps of dots. Compared runs' heaps stand side by side.
function drawHeaps(canvas, sides, { label, colors, chosen }) {
  const sheet = surface(canvas), shown = defined(sides).sort((a, b) => a.value - b.value);
  const [least, most] = shown.length ? [shown[0].value, shown.at(-1).value] : [0, 1];
  const isCount = shown.every(({ value }) => Number.isInteger(value)) && most - least < 20;
  // A difference too slight to matter fills no chart.
  const bin = isCount ? 1 : Math.max(most - least, 0.1 * Math.min(Math.abs(most) || 1, 1)) / 20;
  const heaps = new Map();
  for (const run of shown) {
    const place = Math.round((run.value - least) / bin) + 0.375 * (run.side - (sides.length - 1) / 2);
    heaps.set(place, [...(heaps.get(place) ?? []), run]);
  }
  const range = [least - (isCount && least > 0 ? 1.8 : 0.8) * bin, Math.max(most, least + (isCount ? 2 : 20) * bin) + 0.8 * bin];
  const tallest = Math.max(largest([...heaps.values()].map((heap) => heap.length)), 10);
  const { x, y, top, bottom } = axes(sheet, range, [0, tallest], { across: label, up: "Runs", leastStep: 1, leastAcross: isCount ? 1 : 0 });
  sheet.pen.fillStyle = GRID; // a line between counts, to show which two heaps belong together
  for (let at = least - 0.5; isCount && sides.length > 1 && at < range[1]; at++) sheet.pen.fillRect(Math.round(x(at)), top, 1, bottom - top);
  // As many abreast as it takes for a heap's height to be its count.
  const wide = (sides.length > 1 ? 0.36 : 0.85) * (x(bin) - x(0));
  const abreast = Math.ceil(Math.min((tallest * sheet.em) / (bottom - top), Math.sqrt((tallest * wide) / (bottom - top))));
  const gap = Math.min(wide / abreast, 1.4 * sheet.em);
  const dots = [...heaps].flatMap(([place, heap]) => heap.map((run, rank) => ({
    ...run,
    x: x(least + place * bin) + gap * ((rank % abreast) - (Math.min(abreast, heap.length) - 1) / 2),
    y: y(Math.min(abreast * (Math.floor(rank / abreast) + 0.5), tallest)),
  })));
  return drawDots(sheet.pen, dots, Math.max(0.45 * Math.min(gap, y(0) - y(abreast)), 1.5), colors, chosen);
}

const sweepMargin = (range) => (range[1] - range[0]) / 45 || 1;
const sweepAxis = (range) => [range[0] - sweepMargin(range), range[1] + sweepMargin(range)];

// A measure against a slider's values. The seeds stand side by side, and a line joins their means.
function drawSweep(canvas, sides, { label, colors, chosen }, { settings, range, across, seeds }) {
  const sheet = surface(canvas), shown = defined(sides), found = shown.map(({ value }) => value), places = [...new Set(settings)];
  const ys = [Math.min(0, ...found), 1.04 * Math.max(0, ...found) || 1];
  const { x, y } = axes(sheet, sweepAxis(range), ys, { across, up: label, leastStep: found.every(Number.isInteger) ? 1 : 0 });
  sides.forEach((_, side) => {
    const means = places.map((place) => mean(shown.filter((run) => run.side === side && settings[run.index] === place).map(({ value }) => value)));
    line(sheet.pen, places.length, (i) => x(places[i]), (i) => y(means[i]), sides.length > 1 ? colors[side] : INK, 1.5);
  });
  const aside = (index) => 1.5 * sweepMargin(range) * ((Math.floor(index / places.length) + 0.5) / seeds - 0.5);
  const dots = shown.map((run) => ({ ...run, x: x(settings[run.index] + aside(run.index)), y: y(run.value) }));
  return drawDots(sheet.pen, dots.sort((a, b) => a.x - b.x), 0.27 * sheet.em, colors, chosen);
}

// The paired difference against a slider's values, with a bar for each interval.
function drawDifferences(canvas, estimates, { range }) {
  const sheet = surface(canvas), { pen } = sheet;
  const found = estimates.flatMap(({ difference, low, high }) => [difference, low, high]).filter(Number.isFinite);
  const low = Math.min(0, ...found), high = Math.max(0, ...found) || (low ? 0 : 1);
  const { x, y, left, right } = axes(sheet, sweepAxis(range), [low, high], { up: "Difference" });
  line(pen, 2, (end) => (end ? right : left), () => y(0), FAINT, 1);
  for (const one of estimates) {
    line(pen, 2, () => x(one.at), (end) => y(end ? one.high : one.low), INK, 1.5);
    pen.fillStyle = INK;
    pen.fillRect(x(one.at) - 3, y(one.difference) - 3, 6, 6);
  }
}
