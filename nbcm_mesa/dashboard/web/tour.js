// The guided tour. Its steps come from presets.py.

const tour = {
  data: () => ({ tourIndex: null }),

  computed: {
    tourStep() { return this.offer.tour[this.tourIndex]; },
    marksDiscord() { return !this.tourStep || this.cutsTies; }, // one idea at a time
  },

  methods: {
    tourTo(index) {
      const { name, runs_many: runsMany } = this.offer.tour[index];
      Object.assign(this, { isWorking: false, showsSettings: false, showsComponents: false });
      const then = () => {
        Object.assign(this, { tourIndex: index, showsBatch: runsMany, batch: null, outcome: "camps", picture: this.agent ? "network" : "opinions" });
        if (runsMany) {
          this.startBatch(null);
          this.play("flat out");
        }
        this.$nextTick(() => {
          this.$refs.main.scrollTo(0, 0);
          this.$refs.tourNext?.focus();
        });
      };
      this.restart("tour", { name, begins: !this.tourStep }, { then });
    },

    skipTour() {
      Object.assign(this, { tourIndex: null, picture: "opinions" });
      this.restart("skip_tour");
    },
  },
};
