// The mouse, fingers and keys on a network: zoom, pan, names, and a click to follow.

const PANS = { ArrowLeft: [40, 0], ArrowRight: [-40, 0], ArrowUp: [0, 40], ArrowDown: [0, -40] };
const ZOOM_STEP = 1.6, SLIP = 6; // a pointer that moves by more pixels does not click

const gestures = {
  data: () => ({ hovered: null, zooms: [1, 1] }),

  mounted() {
    this.pointers = new Map();
  },

  methods: {
    zoom(index, factor, at) {
      const view = this.views[index];
      if (!view) return;
      view.zoomBy(factor, at);
      this.$set(this.zooms, index, view.zoom);
      this.hovered = null;
    },

    wheel(index, event) {
      if (!this.views[index] || (event.deltaY > 0 && this.zooms[index] === 1)) return; // the page may scroll
      event.preventDefault();
      this.zoom(index, ZOOM_STEP ** (-event.deltaY / (event.deltaMode ? 3 : 120)), [event.offsetX, event.offsetY]);
    },

    pressKey(index, event) {
      const factor = { "+": ZOOM_STEP, "=": ZOOM_STEP, "-": 1 / ZOOM_STEP }[event.key];
      if (event.ctrlKey || event.metaKey || !(factor || PANS[event.key])) return;
      event.preventDefault();
      if (factor) this.zoom(index, factor);
      else this.views[index]?.panBy(...PANS[event.key]);
    },

    press(event) {
      event.target.setPointerCapture(event.pointerId);
      if (!this.pointers.size) this.slipped = 0;
      this.pointers.set(event.pointerId, [event.offsetX, event.offsetY]);
    },

    move(index, event) {
      const view = this.views[index], now = [event.offsetX, event.offsetY], before = this.pointers.get(event.pointerId);
      if (!view) return;
      if (!before) {
        const position = view.agentAt(event);
        this.hovered = position === null ? null : { index, position, left: `${now[0]}px`, top: `${now[1]}px` };
        return;
      }
      const other = [...this.pointers].find(([id]) => id !== event.pointerId)?.[1];
      const apart = ([x, y], [u, v]) => Math.hypot(x - u, y - v);
      this.pointers.set(event.pointerId, now);
      this.slipped += apart(now, before);
      if (other) this.zoom(index, (apart(now, other) + 1) / (apart(before, other) + 1), other);
      else view.panBy(now[0] - before[0], now[1] - before[1]);
    },

    release(event) {
      this.pointers.delete(event.pointerId);
    },

    pick(index, event) {
      const position = this.views[index]?.agentAt(event) ?? null;
      if (position !== null && this.slipped < SLIP) this.follow({ position });
    },
  },
};
