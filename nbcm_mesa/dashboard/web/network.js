// The network, tie by tie, on a layout that glides from one frame's ties to the next.

const TIE = "#64748b", DISCORDANT = "#d55e00";

class NetworkView {
  constructor(size, color) {
    this.layout = new Layout(size);
    this.color = color;
  }

  show(canvas, run, followed) {
    const shape = `${canvas.clientWidth} ${canvas.clientHeight}`;
    const edits = this.run ? run.tie_edits - this.run.tie_edits : Infinity;
    if (edits) this.layout.setTies(run.ties, edits / (run.discordant.length + 1));
    if (shape !== this.shape) this.layout.warm();
    Object.assign(this, { canvas, run, followed, shape, isStale: true });
  }

  // Moves on by so many sixtieths of a second and draws, if there is anything new to see.
  animate(steps) {
    if (!this.canvas?.clientHeight || !(this.isStale || this.layout.isMoving)) return;
    const sheet = surface(this.canvas), aspect = Math.min(Math.max(sheet.width / sheet.height, 0.5), 2.5);
    // The first picture is of a layout that has settled, as far as there is time for that.
    const [most, until] = this.box ? [steps, performance.now() + 30] : [200, performance.now() + 200];
    for (let step = 0; step < most && this.layout.isMoving && performance.now() < until; step++) {
      this.layout.step(aspect);
    }
    this.place(sheet);
    this.drawTies(sheet.pen);
    this.drawAgents(sheet.pen);
    this.isStale = false;
  }

  // Fits the layout to the canvas. The frame grows at once, and shrinks gently.
  place({ width, height }) {
    const { x, y } = this.layout;
    const now = [-Math.min(...x), Math.max(...x), -Math.min(...y), Math.max(...y)];
    const box = (this.box = now.map((edge, side) => Math.max(edge, 0.1 * edge + 0.9 * (this.box ?? now)[side])));
    this.radius = Math.min(Math.max(Math.sqrt((width * height) / x.length) / 7.5, 1.8), 10);
    const margin = 2 * this.radius + 12;
    const zoom = Math.min((width - margin) / (box[0] + box[1] + 0.1), (height - margin) / (box[2] + box[3] + 0.1));
    this.x = x.map((value) => width / 2 + zoom * (value - (box[1] - box[0]) / 2));
    this.y = y.map((value) => height / 2 + zoom * (value - (box[3] - box[2]) / 2));
  }

  drawTies(pen) {
    const { x, y, followed } = this, { ties, discordant } = this.run;
    const stroke = (isWanted, color, alpha, width) => {
      Object.assign(pen, { strokeStyle: color, globalAlpha: alpha, lineWidth: width });
      for (let tie = 0; tie < discordant.length; tie++) {
        const i = ties[2 * tie], j = ties[2 * tie + 1];
        if (!isWanted(discordant[tie], i === followed || j === followed)) continue;
        pen.beginPath();
        pen.moveTo(x[i], y[i]);
        pen.lineTo(x[j], y[j]);
        pen.stroke();
      }
    };
    const faded = (count) => Math.min(0.75, 8 / Math.sqrt(count + 1)) * (followed === null ? 1 : 0.35);
    const thin = discordant.length > 1000 ? 1 / devicePixelRatio : 1; // hairlines are fast
    const marked = discordant.reduce((sum, flag) => sum + flag, 0);
    stroke((isCut) => !isCut, TIE, faded(discordant.length), thin);
    stroke((isCut) => isCut, DISCORDANT, faded(marked), thin);
    stroke((isCut, isOwn) => isOwn && !isCut, INK, 0.7, 1.2);
    stroke((isCut, isOwn) => isOwn && isCut, DISCORDANT, 1, 1.8);
    pen.globalAlpha = 1;
  }

  drawAgents(pen) {
    const dot = (i, radius, rim, width) => {
      Object.assign(pen, { fillStyle: this.color(this.run.opinions[i]), strokeStyle: rim, lineWidth: width });
      pen.beginPath();
      pen.arc(this.x[i], this.y[i], radius, 0, 2 * Math.PI);
      pen.fill();
      if (radius > 3) pen.stroke();
    };
    this.x.forEach((_, i) => dot(i, this.radius, PAPER, 1));
    if (this.followed !== null) dot(this.followed, this.radius + 3.5, INK, 3);
  }

  // The position of the agent under the pointer, or null.
  agentAt({ offsetX, offsetY }) {
    let nearest = null, least = this.radius + 6;
    this.x?.forEach((x, i) => {
      const distance = Math.hypot(x - offsetX, this.y[i] - offsetY);
      if (distance < least) [nearest, least] = [i, distance];
    });
    return nearest;
  }
}
