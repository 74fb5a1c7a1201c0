// The network, tie by tie, on a layout that glides from one frame's ties to the next.

const TIE = "#64748b", DISCORDANT = "#d55e00";
const MOST_ZOOM = 60, MOST_NAMES = 60, ALWAYS_NAMED = 12, MOST_ARROWS = 3000;

class NetworkView {
  constructor(size) {
    this.layout = new Layout(size);
    this.zoom = 1;
    this.center = [0, 0]; // the point in the middle, in pixels of the whole picture and from its middle
  }

  show(canvas, run, network, color, marksDiscord) {
    const shape = `${canvas.clientWidth} ${canvas.clientHeight}`;
    const edits = this.run ? Math.abs(run.tie_edits - this.run.tie_edits) : Infinity;
    if (edits) this.layout.setTies(run.ties, edits / (run.discordant.length + 1));
    if (shape !== this.shape) this.layout.warm();
    Object.assign(this, { canvas, run, network, color, marksDiscord, shape, isStale: true });
  }

  // The point `at` stays where it is. Without one, a followed agent comes to the middle.
  zoomBy(factor, at) {
    const zoom = Math.min(Math.max(this.zoom * factor, 1), MOST_ZOOM), sides = [this.canvas.clientWidth, this.canvas.clientHeight];
    if (at) this.center = this.center.map((value, axis) => value + (at[axis] - sides[axis] / 2) * (1 / this.zoom - 1 / zoom));
    Object.assign(this, { zoom, watched: at ? null : this.run.followed, isStale: true });
  }

  panBy(...pixels) {
    Object.assign(this, { center: this.center.map((value, axis) => value - pixels[axis] / this.zoom), watched: null, isStale: true });
  }

  lookAt(position) {
    Object.assign(this, { watched: position, isStale: true });
  }

  // Moves on by so many sixtieths of a second and draws, if there is anything new to see.
  animate(steps) {
    if (!this.canvas?.clientHeight || !(this.isStale || this.layout.isMoving)) return;
    const sheet = surface(this.canvas), aspect = Math.min(Math.max(sheet.width / sheet.height, 0.5), 2.5);
    // The first picture is of a layout that has settled, as far as there is time for that.
    const [most, until] = this.box ? [steps, performance.now() + 10] : [200, performance.now() + 400];
    for (let step = 0; step < most && this.layout.isMoving && performance.now() < until; step++) {
      this.layout.step(aspect);
    }
    this.place(sheet);
    this.drawTies(sheet);
    this.drawAgents(sheet);
    this.isStale = false;
  }

  // Fits the layout to the canvas. The frame grows at once, and shrinks gently.
  place({ width, height, em }) {
    const { x, y } = this.layout, { zoom, watched } = this;
    const now = [-Math.min(...x), Math.max(...x), -Math.min(...y), Math.max(...y)];
    const box = (this.box = now.map((edge, side) => Math.max(edge, 0.1 * edge + 0.9 * (this.box ?? now)[side])));
    const radius = Math.sqrt((width * height) / x.length) / 7.5, margin = 2 * Math.min(radius, em) + 12;
    this.radius = Math.min(Math.max(radius * zoom ** 0.6, 1.2), 0.9 * em);
    const fit = Math.min((width - margin) / (box[0] + box[1] + 0.1), (height - margin) / (box[2] + box[3] + 0.1));
    const whole = [x, y].map((values, axis) => values.map((value) => fit * (value - (box[2 * axis + 1] - box[2 * axis]) / 2)));
    [this.x, this.y] = [width, height].map((side, axis) => {
      const most = (side / 2) * (1 - 1 / zoom);
      const center = (this.center[axis] = Math.min(Math.max(whole[axis][watched] ?? this.center[axis], -most), most));
      return whole[axis].map((value) => side / 2 + zoom * (value - center));
    });
    // For each agent, the sides of the canvas that it is beyond.
    this.beyond = Uint8Array.from(this.x, (u, i) => (u < 0) | ((u > width) << 1) | ((this.y[i] < 0) << 2) | ((this.y[i] > height) << 3));
  }

  drawTies({ pen }) {
    const { x, y, beyond, radius } = this, { ties, discordant, followed } = this.run;
    const groups = [[], [], [], []];
    discordant.forEach((isCut, tie) => {
      const i = ties[2 * tie], j = ties[2 * tie + 1];
      if (!(beyond[i] & beyond[j])) groups[(this.marksDiscord ? isCut : 0) + (i === followed || j === followed ? 2 : 0)].push(tie);
    });
    const seen = groups[0].length + groups[1].length;
    const stroke = (group, color, alpha, width, hasArrows) => {
      Object.assign(pen, { strokeStyle: color, fillStyle: color, globalAlpha: alpha, lineWidth: width });
      for (const tie of group) {
        const i = ties[2 * tie], j = ties[2 * tie + 1];
        pen.beginPath();
        pen.moveTo(x[i], y[i]);
        pen.lineTo(x[j], y[j]);
        pen.stroke();
        if (hasArrows && this.network.is_directed) arrowhead(pen, x[j], y[j], Math.atan2(y[j] - y[i], x[j] - x[i]), radius);
      }
    };
    const faded = (count) => Math.min(0.75, 8 / Math.sqrt(count + 1)) * (followed === null ? 1 : 0.35);
    const thin = seen > 1000 ? 1 / devicePixelRatio : 1; // hairlines are fast
    stroke(groups[0], TIE, Math.max(faded(seen), 0.1), thin, seen <= MOST_ARROWS);
    stroke(groups[1], DISCORDANT, faded(groups[1].length), thin, seen <= MOST_ARROWS);
    stroke(groups[2], INK, 0.7, 1.2, true);
    stroke(groups[3], DISCORDANT, 1, 1.8, true);
    pen.globalAlpha = 1;
  }

  drawAgents({ pen, width }) {
    const { x, y, radius } = this, { opinions, stubborn, followed } = this.run;
    const dot = (i, size, rim, lineWidth) => {
      pen.fillStyle = this.color(opinions, i);
      if (size < 2) return pen.fillRect(x[i] - size, y[i] - size, 2 * size, 2 * size); // faster, and looks the same
      Object.assign(pen, { strokeStyle: stubborn[i] ? INK : rim, lineWidth });
      pen.beginPath();
      if (stubborn[i]) pen.rect(x[i] - size, y[i] - size, 2 * size, 2 * size);
      else pen.arc(x[i], y[i], size, 0, 2 * Math.PI);
      pen.fill();
      if (size > 3) pen.stroke();
    };
    const seen = [...x.keys()].filter((i) => !this.beyond[i]);
    seen.forEach((i) => dot(i, radius, PAPER, 1));
    if (followed !== null) dot(followed, radius + 3.5, INK, 3);
    if (seen.length > (this.zoom === 1 ? ALWAYS_NAMED : MOST_NAMES)) return;
    for (const i of seen) {
      const name = this.network.names[i], gap = radius + (i === followed ? 8 : 4), fits = x[i] + gap + pen.measureText(name).width < width;
      writeOver(pen, name, x[i] + (fits ? gap : -gap), y[i], fits ? "left" : "right");
    }
  }

  // The position of the agent under the pointer, or null.
  agentAt({ offsetX, offsetY, pointerType }) {
    let nearest = null, least = this.radius + (pointerType === "touch" ? 16 : 6);
    this.x?.forEach((x, i) => {
      const distance = Math.hypot(x - offsetX, this.y[i] - offsetY);
      if (distance < least) [nearest, least] = [i, distance];
    });
    return nearest;
  }
}

// Its tip touches the dot of this radius at x, y.
function arrowhead(pen, x, y, angle, radius) {
  const length = Math.max(1.1 * radius, 5), cos = Math.cos(angle), sin = Math.sin(angle);
  pen.beginPath();
  for (const [back, aside] of [[radius, 0], [radius + length, 0.4 * length], [radius + length, -0.4 * length]]) {
    pen.lineTo(x - back * cos - aside * sin, y - back * sin + aside * cos);
  }
  pen.fill();
}
