// The page's state and what its controls do. `offer` and `request` come from page.py.

const FRAME_MS = 33;
const count = (number, noun) => `${number.toLocaleString("en")} ${noun}${number === 1 ? "" : "s"}`;
const head = (name) => name.split(":")[0].trim().toLowerCase();
const kind = (name) => (head(name) === "column" ? name : head(name) + (name.includes("degree") ? " degree" : ""));

module.exports = {
  data: () => ({
    setup: null, // what no tick changes
    frame: null,
    form: {}, // the controls that need a reset
    rules: {}, // those that apply at once
    unsent: {},
    typing: null,
    reading: {},
    isReadingUsed: false,
    wanted: "",
    pace: null, // "timed" or "flat out" while playing
    speed: 5,
    speeds: [1, 2, 5, 10, 20, 50, 100, 200, 500, 1000],
    isBusy: true,
    showsComponents: false,
    dialog: null,
    message: null,
    states: {
      consensus: "everyone agrees",
      "pseudo-consensus": "opinions differ, but no gap as wide as ε parts them",
      polarization: "two camps",
      fragmentation: "three camps or more",
    },
    rewirings: { homophilic: "To the like-minded", random: "To anyone", none: "None: ties stay" },
  }),

  computed: {
    about() { return this.offer.parameters; },
    agent() { return this.frame?.followed; },
    canRun() { return this.frame.runs.some((run) => run.running); },
    showsMeasures() { return !this.showsComponents && !this.agent; },
    isComparing() { return this.frame.runs.length > 1; },
    isEdited() { return Object.keys(this.form).some((name) => this.form[name] !== this.setup.form[name]); },
    isGenerated() { return this.offer.generators.includes(head(this.form.network)); },
    color() { return opinionColors(this.offer.opinion_colors); },
    ramp() { return `linear-gradient(90deg, ${[0, 0.25, 0.5, 0.75, 1].map(this.color)})`; },
    menus() {
      const { own_names: own, columns } = this.setup;
      const menus = { network: { ...this.offer.networks }, opinions: { ...this.offer.opinions } };
      for (const column of columns) menus.opinions[`column:${column}`] = `Column: ${column}`;
      for (const [name, menu] of Object.entries(menus)) {
        if (own[name]) menu.own = own[name];
        const given = this.setup.form[name];
        if (!Object.keys(menu).some((value) => kind(value) === kind(given))) menu[given] = given;
      }
      return menus;
    },
  },

  watch: {
    "agent.label"(label) { this.wanted = label; },
  },

  mounted() {
    this.views = [];
    this.requests = new Map();
    this.resizing = new ResizeObserver(() => this.draw());
    this.resizing.observe(this.$el);
    this.ask("look");
    this.animate();
  },

  beforeDestroy() {
    this.pace = null;
    this.resizing.disconnect();
    cancelAnimationFrame(this.animation);
  },

  methods: {
    count,
    short,
    percent: (share) => `${100 * Math.max(share, 0)}%`,
    varies(name) { return Array.isArray(this.frame.rules[name]); },
    chosen(name) { return Object.keys(this.menus[name]).find((value) => kind(value) === kind(this.form[name])); },
    options(name) {
      const text = this.form[name];
      return text.includes(":") && head(text) !== "column" ? text.slice(text.indexOf(":") + 1) : null;
    },
    runName(index) {
      if (index) return "Classic, σ = 1";
      return this.varies("sigma") ? "σ varies" : `σ = ${short(this.frame.rules.sigma)}`;
    },
    latest({ values }) {
      if (!values.length) return "not recorded";
      return Number.isFinite(values.at(-1)) ? short(values.at(-1)) : "undefined";
    },
    lag({ ticks }, run) { // a large network is not measured at every tick
      return ticks.length && ticks.at(-1) < run.tick ? `at tick ${ticks.at(-1).toLocaleString("en")}` : "";
    },

    // Talking to Python, which answers each request in turn

    ask(action, details = {}, { files, then } = {}) {
      if (action !== "set") this.sendRules();
      if (action !== "advance") this.message = null;
      const id = (this.lastRequest = Math.random()); // a notebook may show one session twice
      this.requests.set(id, then);
      this.isBusy = true;
      this.request({ id, action, details, components: this.showsComponents }, files);
    },

    jupyter_reply(id, packed, buffers) {
      if (!this.requests.has(id)) return;
      const reply = unpack(packed, buffers), then = this.requests.get(id);
      this.requests.delete(id);
      if (reply.setup && reply.setup.start !== this.setup?.start) {
        this.form = { ...reply.setup.form };
        this.views = [];
      }
      this.setup = reply.setup ?? this.setup;
      this.frame = reply.frame ?? this.frame;
      if (reply.error) this.message = { kind: "error", text: reply.error };
      else then?.(reply);
      if (this.dialog === "upload" && reply.error?.includes(" --")) this.$refs.options.open = true;
      if (reply.error || !this.canRun) this.pace = null;
      this.$nextTick(this.draw);
      if (id !== this.lastRequest) return;
      this.isBusy = false;
      this.sendRules();
      if (!this.isBusy && this.frame) this.showRules();
      this.keepPlaying();
    },

    // A slider that is dragged sends only its latest value, once Python has answered.
    setRule(name, forAll = false) {
      this.typing = null;
      this.unsent[name] = { name, value: this.rules[name], for_all: forAll };
      if (!this.isBusy) this.sendRules();
    },

    sendRules() {
      const changes = Object.values(this.unsent);
      this.unsent = {};
      for (const change of changes) this.ask("set", change);
    },

    showRules() {
      for (const [name, value] of Object.entries(this.frame.rules)) {
        if (name !== this.typing) this.$set(this.rules, name, this.varies(name) ? "" : value);
      }
    },

    // Running

    play(pace) {
      Object.assign(this, { pace, message: null, owed: 1, clock: performance.now() });
      this.keepPlaying();
    },

    keepPlaying() {
      clearTimeout(this.timer);
      if (!this.pace || this.isBusy) return;
      const now = performance.now(), wait = this.clock + FRAME_MS - now;
      if (wait <= 0) {
        this.owed += (this.speeds[this.speed] * Math.min(now - this.clock, 1000)) / 1000;
        this.clock = now;
        const ticks = this.pace === "timed" ? Math.floor(this.owed) : Number.MAX_SAFE_INTEGER;
        this.owed %= 1;
        if (ticks) return this.ask("advance", { ticks });
      }
      this.timer = setTimeout(this.keepPlaying, wait > 0 ? wait : FRAME_MS);
    },

    step() {
      this.pace = null;
      this.ask("advance", { ticks: 1 });
    },

    restart(action, details, options) {
      this.pace = null;
      this.ask(action, details, options);
    },

    reset() { this.restart("reset", { form: { ...this.form } }); },
    
    compare() {
      if (this.isComparing) this.ask("compare");
      else this.restart("compare", { form: { ...this.form } });
    },
    
    follow(who) {
      this.showsComponents = false;
      this.ask("follow", who);
    },

    showComponents(isShown) {
      this.showsComponents = isShown;
      this.ask("look");
    },

    // Dialogs

    show(dialog) {
      this.dialog = dialog;
      this.$nextTick(() => this.$refs.dialog.focus());
    },

    // Options that settled one file could misread the next.
    forgetUsedOptions() {
      if (this.isReadingUsed) Object.assign(this, { reading: {}, isReadingUsed: false });
    },

    async upload() {
      const chosen = ["network", "nodes"].map((role) => [role, this.$refs[role].files[0]]).filter(([, file]) => file);
      const most = this.offer.limits.UPLOAD_BYTES, refuse = (text) => (this.message = { kind: "error", text });
      if (chosen[0]?.[0] !== "network") return refuse("Choose a network file first.");
      if (chosen.reduce((sum, [, file]) => sum + file.size, 0) > most) {
        return refuse(`The upload is over the limit of ${most / 1e6} MB. Compress it with gzip, or start nbcm serve with --network.`);
      }
      const files = await Promise.all(chosen.map(([, file]) => file.arrayBuffer())).catch(() => null);
      if (!files) return refuse("The file has changed or moved since you chose it. Choose it again.");
      const names = Object.fromEntries(chosen.map(([role, file]) => [role, file.name]));
      const then = (reply) => Object.assign(this, { dialog: null, isReadingUsed: true, message: { kind: "note", text: reply.note } });
      this.restart("upload", { names, options: { ...this.reading } }, { files, then });
    },

    download(name) { this.ask("download", { name }, { then: (reply) => saveFile(reply.file) }); },

    async copy() {
      getSelection().selectAllChildren(this.$refs.command);
      // Browsers offer the clipboard only on localhost and HTTPS, and may refuse it there.
      const isCopied = await navigator.clipboard?.writeText(this.setup.command).then(() => true, () => false);
      this.message = { kind: "note", text: isCopied ? "Copied." : "The command is selected: copy it with the keyboard." };
    },

    // Drawing

    draw() {
      if (!this.$refs.main?.clientWidth || this.showsComponents) return;
      const { runs } = this.frame, canvases = (name) => this.$refs.main.querySelectorAll(`canvas.${name}`);
      const shared = {
        lastTick: Math.max(LEAST_TICKS, ...runs.map((run) => run.tick)),
        tallestBar: largest(runs.map((run) => largest(run.histogram))),
        color: this.color,
        runColors: this.offer.run_colors,
      };
      this.views.length = runs[0].ties ? runs.length : 0;
      runs.forEach((run, index) => {
        drawOpinions(canvases("paths")[index], run, shared);
        if (!run.ties) return drawTieDensity(canvases("ties")[index], run.tie_density);
        this.views[index] ??= new NetworkView(run.opinions.length, this.color);
        this.views[index].show(canvases("ties")[index], run, this.agent?.position ?? null);
      });
      if (!this.showsMeasures) return;
      this.offer.charts.forEach(({ name }, index) => {
        drawMeasure(canvases("measure")[index], runs.map((run) => run.measures[name]), shared);
      });
    },

    animate(time = 0) {
      this.animation = requestAnimationFrame(this.animate);
      const start = performance.now();
      if (start < this.restUntil) return;
      const steps = Math.min(Math.max(Math.round((time - this.animated) * 0.06), 1), 12);
      for (const view of this.views) view?.animate(steps);
      this.animated = time;
      // A large network takes long. Resting for twice as long leaves room for clicks and frames.
      this.restUntil = start + 3 * (performance.now() - start);
    },

    point(index, event) {
      const position = this.views[index]?.agentAt(event) ?? null;
      event.target.style.cursor = position === null ? "" : "pointer";
      event.target.title = position === null ? "" : `Follow ${this.setup.labels[position]}`;
    },

    pick(index, event) {
      const position = this.views[index]?.agentAt(event) ?? null;
      if (position !== null) this.follow({ position });
    },
  },
};
