// Where the agents stand. Ties pull, agents repel, and all drift to the middle. Opinions play no
// part, so groups that come apart on the screen have come apart in the network.

const COLD = 0.01, WARM = 0.25, COOLING = 0.985, FRICTION = 0.6;

class Layout {
  constructor(size) {
    [this.x, this.y, this.vx, this.vy] = [0, 1, 2, 3].map(() => new Float64Array(size));
    for (let i = 0; i < size; i++) { // a sunflower: even, and the same for runs that are compared
      const radius = Math.sqrt(i + 0.5), angle = i * Math.PI * (3 - Math.sqrt(5));
      this.x[i] = radius * Math.cos(angle);
      this.y[i] = radius * Math.sin(angle);
    }
    this.heat = 1;
  }

  get isMoving() {
    return this.heat > COLD;
  }

  warm(heat = 0) {
    this.heat = Math.min(Math.max(this.heat + heat, WARM), 1);
  }

  // `changed` is the share of the ties that are new.
  setTies(ties, changed) {
    this.ties = ties;
    this.degrees = new Uint32Array(this.x.length);
    for (const end of ties) this.degrees[end]++;
    this.warm(changed);
  }

  // `aspect` is the picture's width over its height.
  step(aspect) {
    const { x, y, vx, vy, ties, degrees, heat } = this, size = x.length;
    const stretch = aspect ** 0.6;
    for (let i = 0; i < size; i++) {
      let pushX = 0, pushY = 0;
      for (let j = 0; j < i; j++) {
        const dx = x[i] - x[j], dy = y[i] - y[j], push = (0.12 * heat) / (dx * dx + dy * dy + 0.05);
        pushX += dx * push;
        pushY += dy * push;
        vx[j] -= dx * push;
        vy[j] -= dy * push;
      }
      vx[i] += pushX - (0.1 * heat * x[i]) / stretch;
      vy[i] += pushY - 0.1 * heat * y[i] * stretch;
    }
    for (let end = 0; end < ties.length; end += 2) {
      const i = ties[end], j = ties[end + 1], dx = x[j] - x[i], dy = y[j] - y[i];
      // Shared among an agent's ties, so that hubs and dense networks stay steady.
      const pull = (0.5 * heat) / Math.sqrt(degrees[i] * degrees[j] + 3);
      vx[i] += dx * pull;
      vy[i] += dy * pull;
      vx[j] -= dx * pull;
      vy[j] -= dy * pull;
    }
    const fastest = Math.sqrt(size) / 8;
    for (let i = 0; i < size; i++) {
      const brake = FRICTION * Math.min(1, fastest / Math.hypot(vx[i], vy[i]));
      x[i] += vx[i] *= brake;
      y[i] += vy[i] *= brake;
    }
    if (aspect > 1.3) this.level();
    this.heat *= COOLING;
  }

  // Turns the whole a little, so that camps come to lie side by side in a wide picture.
  level() {
    const { x, y } = this;
    let wider = 0, skew = 0;
    x.forEach((_, i) => {
      wider += x[i] ** 2 - y[i] ** 2;
      skew += 2 * x[i] * y[i];
    });
    const turn = -0.1 * this.heat * Math.atan2(skew, wider), cos = Math.cos(turn), sin = Math.sin(turn);
    x.forEach((_, i) => ([x[i], y[i]] = [cos * x[i] - sin * y[i], sin * x[i] + cos * y[i]]));
  }
}
