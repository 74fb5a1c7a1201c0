// The panel of many runs.

const batches = {
  data: () => ({ showsBatch: false, batch: null, isBatchOfRun: true, isWorking: false, outcome: "camps", swept: "epsilon", chosen: null }),

  computed: {
    sweepable() { return Object.keys(this.about).filter((name) => this.about[name].slider); },
    outcomeNames() { return Object.keys(this.offer.outcomes).filter((name) => (this.batch ? name in this.batch.measures : name !== "alignment")); },
    sides() { return [this.batch.measures, this.batch.second].filter(Boolean).map((measures) => measures[this.outcome]); },
    estimates() { // of the paired difference, at each value of the slider
      const { runs, difference, low, high } = Object.fromEntries(Object.entries(this.batch.estimates).map(([part, all]) => [part, all[this.outcome]]));
      return [...(runs ?? [])].map((pairs, i) => ({ pairs, at: this.batch.values[i], difference: difference[i], low: low[i], high: high[i] }));
    },
    progress() {
      const { seeds, size, unsettled, names, second, is_spent: isSpent } = this.batch;
      const state = isSpent ? `: the ${this.offer.limits.BATCH_SECONDS} seconds are spent. For more, use nbcm sweep` : this.isWorking || seeds.length === size ? "" : ", stopped";
      const open = unsettled.map((runs, side) => (second ? `${runs} at ${names[side]}` : count(runs, "run"))).join(", ");
      return `${seeds.length} of ${size} ${second ? "pairs" : "runs"}${state}.${unsettled.some(Boolean) ? ` Ended without settling: ${open}.` : ""}`;
    },
    pairedDifference() {
      const { swept, names, values } = this.batch, between = names.join(" minus ");
      const bias = this.outcome === "settled_at" && this.batch.unsettled.some(Boolean) ? " That is biased, since the slowest runs are left out." : "";
      if (swept && this.chosen === null) return `Below: ${between}, with its 95% interval.${bias}`;
      const found = this.estimates.find(({ at }) => !swept || at === values[this.chosen]);
      if (!found?.pairs) return "";
      const interval = Number.isFinite(found.low) ? `95% interval ${short(found.low)} to ${short(found.high)}; ` : "";
      return `Mean difference, ${between}: ${short(found.difference)} (${interval}${count(found.pairs, "pair")}).${bias}`;
    },
    chosenPoint() {
      const { swept, values, seeds } = this.batch, index = this.chosen;
      if (index === null) return "Click a dot to open its run.";
      const setting = swept ? `, ${this.symbol(swept)} = ${short(values[index])}` : "";
      const found = this.sides.map((side) => (Number.isFinite(side[index]) ? short(side[index]) : "none"));
      return `Seed ${seeds[index]}${setting}: ${found.join(" and ")}`;
    },
  },

  watch: {
    outcome() { this.drawBatch(); },
    chosen() { this.drawBatch(); },
    sweepable(names) { if (!names.includes(this.swept)) this.swept = names[0]; },
  },

  methods: {
    spread(outcomes, side) {
      const found = [...outcomes].filter(Number.isFinite).sort((a, b) => a - b), kinds = [...new Set(found)], { swept, names } = this.batch;
      const without = outcomes.length - found.length, which = this.outcome === "settled_at" ? ", the slowest" : "";
      const rest = without ? ` It has no value in ${count(without, "run")}${which}.` : "";
      const what = [this.offer.outcomes[this.outcome], names[side]].filter(Boolean).join(" at ");
      if (swept) return `${names[side] || "The line joins the means"}.${rest}`;
      if (!found.length) return rest;
      if (kinds.length === 1 && names.length > 1) return `${what}: always ${short(found[0])}.${rest}`;
      const told = names.length === 1 && kinds.length <= 6 && kinds.every(Number.isInteger)
        ? kinds.map((kind) => `${kind} (${count(found.filter((value) => value === kind).length, "run")})`).join(", ")
        : `from ${short(found[0])} to ${short(found.at(-1))}, with a mean of ${short(mean(found))}`;
      return `${what}: ${told}.${rest}`;
    },

    downloadTable(name) { this.ask("download_table", { name }, { then: (reply) => saveFile(reply.file) }); },

    toggleBatch() {
      Object.assign(this, { showsBatch: !this.showsBatch, isWorking: false });
      this.$nextTick(() => {
        this.draw();
        this.$refs.batch?.scrollIntoView({ block: "nearest" });
      });
    },

    startBatch(swept) {
      Object.assign(this, { message: null, chosen: null, isWorking: false });
      this.ask("start_batch", { form: { ...this.form }, swept }, { then: () => (this.isWorking = true) });
    },

    takeBatch(batch) {
      this.batch = batch;
      if (!(this.outcome in batch.measures)) this.outcome = "camps";
      if (batch.is_spent || batch.seeds.length === batch.size) this.isWorking = false;
      this.$nextTick(this.drawBatch);
    },

    drawBatch() {
      const [canvas, lower] = this.$refs.batch?.querySelectorAll("canvas") ?? [];
      if (!canvas) return;
      const { swept, values, range } = this.batch;
      const style = { label: this.offer.outcomes[this.outcome], colors: this.offer.run_colors, chosen: this.chosen };
      const sweep = { settings: values, range, across: this.batch.across, seeds: this.offer.limits.SWEPT_SEEDS };
      this.dots = (swept ? drawSweep : drawHeaps)(canvas, this.sides, style, sweep);
      if (lower) drawDifferences(lower, this.estimates, sweep);
    },

    chooseDot({ offsetX, offsetY }) {
      const away = (dot) => Math.hypot(dot.x - offsetX, dot.y - offsetY);
      this.chosen = this.dots.filter((dot) => away(dot) < 24).sort((a, b) => away(a) - away(b))[0]?.index ?? null;
    },

    chooseNext(step) {
      const order = [...new Set(this.dots.map((dot) => dot.index))], now = order.indexOf(this.chosen);
      this.chosen = order.at(now < 0 ? Math.min(step, 0) : (now + step) % order.length) ?? null;
    },

    openChosen() {
      if (this.chosen !== null) this.restart("open_point", { index: this.chosen });
    },
  },
};
