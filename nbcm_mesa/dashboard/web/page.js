// The page's state, and what its main controls do. `offer` comes from page.py.

const FRAME_MS = 33;
const count = (number, noun) => `${number.toLocaleString("en")} ${noun}${number === 1 ? "" : "s"}`;
const head = (name) => name.split(":")[0].trim().toLowerCase();
const kind = (name) => (head(name) === "column" ? name : head(name) + (name.includes("degree") ? " degree" : ""));

const page = {
  data: () => ({
    setup: null, // what needs no update at each tick
    frame: null,
    form: {}, // the controls that need a reset
    rules: {}, // those that apply at once
    typing: null,
    difference: { name: "", value: "" },
    backTo: null, // a tick, while the user is asked whether to go there
    pace: null, // "timed", "flat out" or "catching up" while playing
    speed: 5,
    speeds: [1, 2, 5, 10, 20, 50, 100, 200, 500, 1000],
    showsComponents: false,
    showsSettings: false, // on a small screen
    picture: "opinions", // the one that a phone shows of each run, when it has no room for all
    hasLargeText: false,
    message: null,
    states: {
      consensus: "everyone agrees",
      "pseudo-consensus": "opinions differ, but no gap as wide as ε parts them",
      polarization: "two clusters",
      fragmentation: "three clusters or more",
    },
  }),

  computed: {
    size() { return { standalone: this.isStandalone, large: this.hasLargeText }; },
    layout() {
      const isCrowded = this.frame && (this.showsSettings || this.isComparing || this.agent || this.tourStep || "plane" in this.pictures);
      return { "with-settings": this.showsSettings, crowded: isCrowded, [`shows-${this.shownPicture}`]: true };
    },
    pictures() {
      const networks = this.setup?.networks ?? [], has = (test) => networks.length && networks.every(test);
      return {
        opinions: "Over time",
        ...(has(({ topics }) => topics > 1) ? { plane: "Plane" } : {}),
        ...(has(({ topics, is_mixed: isMixed }) => topics === 1 || !isMixed) ? { network: "Network" } : {}),
      };
    },
    shownPicture() { return this.picture in this.pictures ? this.picture : "opinions"; },
    about() { return this.setup?.settings ?? {}; },
    canRun() { return this.frame.runs.some((run) => run.running); },
    lastTick() { return largest(this.frame.runs.map((run) => run.tick)); },
    charts() { return Object.keys(this.frame.runs[0].measures).map((name) => ({ name, ...this.offer.charts[name] })); },
    showsMeasures() { return !this.showsComponents && !this.agent && !this.showsBatch; },
    isComparing() { return this.frame.runs.length > 1; },
    isEdited() { return Object.keys(this.form).some((name) => this.form[name] !== this.setup.form[name]); },
    isGenerated() { return this.offer.generators.includes(head(this.form.network ?? "")); },
    typedSeed() { return this.form.seed === this.setup.form.seed ? null : this.form.seed; },
    notice() {
      if (this.isOffline) return { kind: "notice", text: "The connection is lost. Trying again: the run will go on from here." };
      return this.isKeptWaiting ? { kind: "notice", text: "Waiting for the server…" } : this.message;
    },
    comparable() {
      const names = Object.fromEntries(Object.entries(this.about).map(([name, { label, symbol }]) => [name, `${label} ${symbol}`]));
      return { ...names, seed: "Seed", ...(this.setup.has_own_class ? {} : { model: "Model" }) };
    },
    menus() { // for each setting that is chosen from a list, its values and their titles
      const { own_names: own, columns, form } = this.setup, menus = {};
      for (const [name, { choices, is_switch: isSwitch }] of Object.entries(this.about)) {
        if (isSwitch) menus[name] = { True: "yes", False: "no" };
        if (choices.length) menus[name] = Object.fromEntries(choices.map((choice) => [choice, choice]));
      }
      for (const [name, menu] of Object.entries(this.offer.menus)) {
        if (!this.setup.own_settings.includes(name)) menus[name] = { ...menu };
      }
      if (this.topicCount === 1) for (const column of columns) menus.opinions[`column:${column}`] = `Column: ${column}`;
      else if (columns.length) menus.opinions[`column:${this.topicColumns}`] = "A column for each topic";
      for (const name of ["model", "network", "opinions"].filter((name) => name in form)) {
        if (own[name]) menus[name].own = own[name];
        if (!Object.keys(menus[name]).some((value) => kind(value) === kind(form[name]))) menus[name][form[name]] = form[name];
      }
      return menus;
    },
  },

  watch: {
    shownPicture() { this.$nextTick(this.draw); },
    marksDiscord() { this.$nextTick(this.draw); },
  },

  mounted() {
    this.views = [];
    this.resizing = new ResizeObserver(() => this.draw());
    this.openAddress();
    this.animate();
  },

  beforeDestroy() {
    Object.assign(this, { pace: null, isWorking: false });
    this.resizing.disconnect();
    cancelAnimationFrame(this.animation);
  },

  methods: {
    count,
    short,
    offered(names) { return names.filter((name) => name in this.about && !this.setup.own_settings.includes(name)); },
    appliesToForm(name) { // as typed, since these are chosen together before a reset
      if (name === "direction") return head(this.form.network) !== "mixed" || this.form.direction !== "none";
      return name !== "stubborn_opinions" || !!(this.form.stubborn_opinions || this.form.stubborn_agents || Number(this.form.stubborn) !== 0);
    },
    symbol(name) { return this.about[name]?.symbol || (this.about[name]?.label ?? this.comparable[name]); },
    varies(name) { return Array.isArray(this.frame.rules[name]); },
    chosenIn(name) { return Object.keys(this.menus[name]).find((value) => kind(value) === kind(this.form[name])); },
    options(name) {
      const text = this.form[name];
      return text.includes(":") && head(text) !== "column" ? text.slice(text.indexOf(":") + 1) : null;
    },
    runName(index) {
      const [name, other] = Object.entries(this.setup.difference)[0] ?? [];
      if (index) return this.settingInWords(name, other);
      const now = this.settingInWords(name, this.frame.rules[name] ?? this.setup.form[name]), until = this.frame.compared_until;
      return until ? `${this.settingInWords(name, until.value ?? [])} until tick ${until.tick.toLocaleString("en")}, now ${now}` : now;
    },
    settingInWords(name, value) {
      if (Array.isArray(value)) return `${this.symbol(name)} varies`;
      return this.menus[name]?.[value] && !this.about[name]?.is_switch && this.menus[name][value] !== value
        ? this.menus[name][value] : `${this.symbol(name)} = ${value === "" ? "none" : value}`;
    },
    latest({ values }) {
      if (!values.length) return "not recorded";
      return Number.isFinite(values.at(-1)) ? short(values.at(-1)) : "undefined";
    },
    lag({ ticks }, run) { // a large network is not measured at every tick
      return ticks.length && ticks.at(-1) < run.tick ? `at tick ${ticks.at(-1).toLocaleString("en")}` : "";
    },
    pathsLabel({ changes }) {
      const told = changes.slice(-5).map(([tick, text]) => ` ${text} from tick ${tick}.`);
      return `Opinions over time, and their histogram now.${told.join("")}`;
    },

    // Python's replies

    take(reply) {
      if (reply.setup && reply.setup.start !== this.setup?.start) {
        const [name, value] = Object.entries(reply.setup.difference)[0] ?? [];
        Object.assign(this, { form: { ...reply.setup.form }, difference: { name, value } });
        Object.assign(this, { views: [], zooms: [1, 1], hovered: null, backTo: null });
      }
      this.setup = reply.setup ?? this.setup;
      this.frame = reply.frame ?? this.frame;
      if (reply.batch) this.takeBatch(reply.batch);
      this.isBatchOfRun = reply.is_batch_of_run ?? this.isBatchOfRun;
      if (reply.note) this.message = { kind: "note", text: reply.note };
      if (reply.error) Object.assign(this, { message: { kind: "refusal", text: reply.error }, pace: null, isWorking: false });
      if (!reply.frame) return;
      const isBehind = this.frame.runs.some((run) => run.is_behind);
      if (reply.setup && isBehind && !reply.error && !this.isPaused) this.pace = "catching up";
      if (this.pace === "catching up" && !isBehind) {
        Object.assign(this, { pace: this.paceAfter ?? null, paceAfter: null, owed: 1, clock: performance.now() });
      }
      if (!this.canRun) this.pace = null;
      this.$nextTick(this.draw);
    },

    whenIdle() {
      for (const [name, value] of Object.entries(this.frame?.rules ?? {})) {
        if (name !== this.typing) this.$set(this.rules, name, this.varies(name) ? "" : value);
      }
      if (!this.pace) this.keepAddress();
      this.keepGoing();
    },

    // Running

    play(pace) {
      Object.assign(this, { pace, isPaused: !pace, message: null, owed: 1, clock: performance.now() });
      if (!pace) this.keepAddress();
      this.keepGoing();
    },

    // Asks for the next frame when it is due, and between frames for a piece of the batch.
    keepGoing() {
      clearTimeout(this.timer);
      if (this.isBusy) return;
      this.isBatchsTurn = this.isWorking && !this.isBatchsTurn;
      if (this.isBatchsTurn || (this.isWorking && !this.pace)) return this.ask("work");
      if (this.pace === "catching up") return this.ask("catch_up");
      if (!this.pace) return;
      const now = performance.now(), wait = this.clock + FRAME_MS - now;
      if (wait <= 0) {
        this.owed += (this.speeds[this.speed] * Math.min(now - this.clock, 1000)) / 1000;
        this.clock = now;
        const ticks = this.pace === "timed" ? Math.floor(this.owed) : Number.MAX_SAFE_INTEGER;
        this.owed %= 1;
        if (ticks) return this.ask("advance", { ticks });
      }
      this.timer = setTimeout(this.keepGoing, wait > 0 ? wait : FRAME_MS);
    },

    restart(action, details, options) {
      Object.assign(this, { pace: null, paceAfter: null, isPaused: action === "look", message: null });
      if (["preset", "upload", "open_link"].includes(action)) this.tourIndex = null;
      this.ask(action, details, options);
    },

    step() { this.restart("advance", { ticks: 1 }); },
    reset() { this.restart("reset", { form: { ...this.form } }); },
    preset(name) { this.restart("preset", { name, seed: this.typedSeed }); },

    setRule(name, forAll = false) {
      Object.assign(this, { typing: null, message: null });
      this.ask("set", { name, value: this.rules[name], for_all: forAll });
    },

    offerToGoBack(tick) {
      this.play(null);
      this.backTo = String(Math.min(Math.max(Math.round(tick), 0), this.lastTick));
      this.$nextTick(() => this.$el.querySelector(".going-back input").focus());
    },

    pickTick(index, event) {
      const tick = this.tickAt[index](event.offsetX);
      if (this.lastTick && tick <= this.lastTick) this.offerToGoBack(tick);
    },

    goBack() { this.restart("go_back", { tick: this.backTo }, { then: () => (this.backTo = null) }); },

    toggleComparison() {
      if (this.isComparing) return this.ask("compare");
      this.difference = { name: "sigma", value: this.frame.rules.sigma === 1 ? "0" : "1" };
      this.compare();
    },

    compare() { this.restart("compare", { form: { ...this.form }, ...this.difference }); },

    showComponents(isShown) {
      this.showsComponents = isShown;
      this.ask("look");
    },

    // Drawing

    draw() {
      if (!this.$refs.main?.clientWidth || this.showsComponents) return;
      const { runs } = this.frame, canvases = (name) => this.$refs.main.querySelectorAll(`canvas.${name}`);
      const watched = this.$refs.main.querySelector(".run");
      if (this.observed !== watched) this.resizing.observe((this.observed = watched));
      const shared = {
        lastTick: Math.max(LEAST_TICKS, this.lastTick),
        tallestBar: largest(runs.map((run) => largest(run.histogram))),
        runColors: this.offer.run_colors,
      };
      this.tickAt = runs.map((run, index) => drawOpinions(canvases("paths")[index], run, shared, this.spaces[index]));
      this.agentInPlane = [...this.$refs.main.querySelectorAll(".run")].map((section, index) => {
        const canvas = section.querySelector("canvas.plane");
        return canvas?.clientWidth && drawPlane(canvas, runs[index], this.spaces[index]);
      });
      this.views = runs.map((run, index) => {
        const canvas = canvases("ties")[index], network = this.setup.networks[index], space = this.spaces[index];
        if (!run.ties) return void (run.tie_count ? drawTieDensity(canvas, run, space) : surface(canvas));
        const view = this.views[index] ?? new NetworkView(network.agents);
        view.show(canvas, run, network, space.color, this.marksDiscord);
        return view;
      });
      this.drawBatch();
      if (!this.showsMeasures) return;
      this.charts.forEach(({ name }, index) => {
        drawMeasure(canvases("measure")[index], runs.map((run) => run.measures[name]), runs[0].changes, shared);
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
  },
};

// One component of all the parts, since ipyvue does not pass Vue's own `mixins` on.
const parts = [connection, standalone, gestures, topics, following, batches, tour, dialogs, page];
const merged = (pick) => Object.assign({}, ...parts.map(pick));
module.exports = {
  data: () => merged((part) => part.data()),
  computed: merged((part) => part.computed),
  watch: merged((part) => part.watch),
  methods: merged((part) => part.methods),
  mounted() { parts.forEach((part) => part.mounted?.call(this)); },
  beforeDestroy() { parts.forEach((part) => part.beforeDestroy?.call(this)); },
};
