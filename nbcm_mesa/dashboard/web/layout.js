// Where the agents stand. Ties pull, agents repel, and all drift to the middle. Opinions play no
// part, so groups that come apart on the screen have come apart in the network.

const COLD = 0.01, WARM = 0.25, COOLING = 0.985, FRICTION = 0.6;
const EXACT = 400, LEAF = 10; // up to so many agents, in all or in a group, repel one by one

class Layout {
  constructor(size) {
    [this.x, this.y, this.vx, this.vy] = [0, 1, 2, 3].map(() => new Float64Array(size));
    for (let i = 0; i < size; i++) { // a sunflower: even, and the same for runs that are compared
      const radius = Math.sqrt(i + 0.5), angle = i * Math.PI * (3 - Math.sqrt(5));
      this.x[i] = radius * Math.cos(angle);
      this.y[i] = radius * Math.sin(angle);
    }
    this.order = Uint32Array.from(this.x.keys());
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
    this.repel(0.12 * heat);
    for (let i = 0; i < size; i++) {
      vx[i] -= (0.1 * heat * x[i]) / stretch;
      vy[i] -= 0.1 * heat * y[i] * stretch;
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
      const brake = FRICTION * Math.min(1, fastest / Math.sqrt(vx[i] ** 2 + vy[i] ** 2));
      x[i] += vx[i] *= brake;
      y[i] += vy[i] *= brake;
    }
    if (aspect > 1.3) this.level();
    this.heat *= COOLING;
  }

  // Barnes and Hut's shortcut: a group that is far away pushes as one, from its middle.
  repel(strength) {
    const { x, vx, vy, order } = this, groups = [];
    this.divide(0, x.length, groups);
    for (const own of groups.filter((group) => group.isLeaf)) {
      let farX = 0, farY = 0;
      for (let at = 0; at < groups.length;) {
        const other = groups[at], dx = own.x - other.x, dy = own.y - other.y, squared = dx * dx + dy * dy;
        const isFar = squared > (own.radius + other.radius) ** 2 * 1.5;
        if (isFar) {
          const push = (other.to - other.from) / (squared + 0.05);
          farX += dx * push;
          farY += dy * push;
        } else if (other.isLeaf) this.pushApart(own, other, strength);
        at = isFar ? other.next : at + 1;
      }
      for (let k = own.from; k < own.to; k++) {
        vx[order[k]] += strength * farX;
        vy[order[k]] += strength * farY;
      }
    }
  }

  pushApart(own, other, strength) {
    const { x, y, vx, vy, order } = this;
    for (let k = own.from; k < own.to; k++) {
      const i = order[k];
      let pushX = 0, pushY = 0;
      for (let l = other.from; l < other.to; l++) {
        const dx = x[i] - x[order[l]], dy = y[i] - y[order[l]], push = strength / (dx * dx + dy * dy + 0.05);
        pushX += dx * push;
        pushY += dy * push;
      }
      vx[i] += pushX;
      vy[i] += pushY;
    }
  }

  // Lists a stretch of `order` as a group, and then its two halves. `next` skips those.
  divide(from, to, groups) {
    const { x, y, order } = this;
    let sumX = 0, sumY = 0, wide = 0, high = 0;
    for (let k = from; k < to; k++) {
      sumX += x[order[k]];
      sumY += y[order[k]];
    }
    const group = { from, to, x: sumX / (to - from), y: sumY / (to - from), radius: 0, isLeaf: true, next: 0 };
    for (let k = from; k < to; k++) {
      wide = Math.max(wide, Math.abs(x[order[k]] - group.x));
      high = Math.max(high, Math.abs(y[order[k]] - group.y));
    }
    group.radius = Math.sqrt(wide * wide + high * high);
    groups.push(group);
    if (to - from > LEAF && x.length > EXACT) {
      const values = wide > high ? x : y, middle = wide > high ? group.x : group.y;
      let cut = from;
      for (let k = from; k < to; k++) {
        const agent = order[k];
        if (values[agent] >= middle) continue;
        order[k] = order[cut];
        order[cut++] = agent;
      }
      group.isLeaf = cut === from || cut === to; // all in one spot
      if (!group.isLeaf) {
        this.divide(from, cut, groups);
        this.divide(cut, to, groups);
      }
    }
    group.next = groups.length;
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
    x.forEach((before, i) => {
      x[i] = cos * before - sin * y[i];
      y[i] = sin * before + cos * y[i];
    });
  }
}
