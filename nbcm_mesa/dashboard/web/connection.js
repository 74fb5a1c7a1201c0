// Requests to the session in Python, one at a time, and its replies. `request` comes from page.py.

const ARRAYS = {
  uint8: Uint8Array,
  uint16: Uint16Array,
  uint32: Uint32Array,
  float32: Float32Array,
  float64: Float64Array,
};
const LONG_WAIT_MS = 5000;

// Undoes `frames.pack`. Frozen, so that Vue does not watch every number.
function unpack(value, buffers) {
  if (value === null || typeof value !== "object") return value;
  if (value.$array) {
    const { buffer, byteOffset, byteLength } = buffers[value.buffer];
    return new ARRAYS[value.$array](buffer.slice(byteOffset, byteOffset + byteLength));
  }
  for (const key of Object.keys(value)) value[key] = unpack(value[key], buffers);
  return Object.freeze(value);
}

const connection = {
  data: () => ({ isBusy: true, isKeptWaiting: false }),

  mounted() {
    this.queue = []; // the first one has been sent
  },

  beforeDestroy() {
    clearTimeout(this.waiting);
  },

  methods: {
    // `then` gets a reply that is no refusal, and `otherwise` one that is.
    ask(action, details = {}, { files, then, otherwise } = {}) {
      const last = this.queue.length > 1 ? this.queue.at(-1) : null;
      // A slider that is dragged sends only its latest value.
      if (action === "set" && last?.action === "set" && last.details.name === details.name) this.queue.pop();
      const id = Math.random(); // a notebook may show one session twice
      this.queue.push({ id, action, details, files, then, otherwise });
      this.isBusy = true;
      if (this.queue.length === 1) this.sendFirst();
    },

    sendFirst() {
      clearTimeout(this.waiting);
      if (!this.queue.length) return;
      const { id, action, details, files } = this.queue[0];
      this.waiting = setTimeout(() => {
        this.isKeptWaiting = true;
        if (!files) this.sendFirst(); // it may have been lost, and Python serves none twice
      }, LONG_WAIT_MS);
      if (!this.isOffline && !this.isLeaving()) this.request({ id, action, details, components: this.showsComponents }, files);
    },

    jupyter_reply(id, packed, buffers) {
      if (id !== this.queue[0]?.id) return;
      const reply = unpack(packed, buffers), { then, otherwise } = this.queue.shift();
      Object.assign(this, { isBusy: this.queue.length > 0, isKeptWaiting: false });
      this.sendFirst();
      this.take(reply);
      (reply.error ? otherwise : then)?.(reply);
      if (!this.isBusy) this.whenIdle();
    },
  },
};
