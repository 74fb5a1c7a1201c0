// What the page does under Solara's server, and not in a notebook: it outlasts a lost connection and,
// if it has the tab to itself, keeps the run in the address. Solara's names are why its version is pinned.

const WHOLE_PAGE = ".solara-autorouter-content > .nbcm, .solara-autorouter-content > * > .nbcm";
const WAS_PLAYING = "nbcm was playing";

const standalone = {
  data: () => ({ isServed: !!window.solara?.debug?.kernel, isStandalone: false }),

  computed: {
    isOffline() { return this.isServed && this.$root.connectionStatus !== "connected" && this.$root.wasConnected; },
    address() { return `${location.href.split("#")[0]}#${this.frame.link}`; },
  },

  watch: {
    isOffline(isOffline) {
      // Solara gives the session up unless its own first question is answered at once, so that goes first.
      if (!isOffline) setTimeout(this.sendFirst, 600);
    },
    "$root.needsRefresh"() { // the server has forgotten this tab, but the address has the run
      if (!this.isStandalone) return;
      if (this.pace) sessionStorage.setItem(WAS_PLAYING, this.pace);
      this.keepAddress();
      location.reload();
    },
  },

  mounted() {
    if (!this.isServed) return;
    addEventListener("pagehide", this.sayGoodbye);
    this.upkeep = setInterval(() => {
      this.keepAddress(); // browsers limit how often it may change, so not at every frame
      // Left alone, Solara waits ever longer between its tries, and stops after seven.
      if (this.isOffline) solara.debug.kernel()._reconnectAttempt = 2;
    }, 1000);
    this.isStandalone = this.$el.matches(WHOLE_PAGE);
    if (!this.isStandalone) return;
    document.documentElement.lang = "en";
    document.querySelector("meta[name=viewport]").content = "width=device-width, initial-scale=1"; // Solara forbids zooming
    addEventListener("hashchange", this.openAddress);
  },

  beforeDestroy() {
    removeEventListener("hashchange", this.openAddress);
    clearInterval(this.upkeep);
  },

  methods: {
    openAddress() {
      const link = this.isStandalone && location.hash.slice(1);
      if (!link) return this.ask("look");
      this.restart("open_link", { link }, {
        then: () => {
          this.paceAfter = sessionStorage.getItem(WAS_PLAYING);
          sessionStorage.removeItem(WAS_PLAYING);
        },
      });
    },

    keepAddress() {
      if (!this.isStandalone || !this.frame || this.frame.link === this.keptLink) return;
      history.replaceState(history.state, "", `#${(this.keptLink = this.frame.link)}`);
    },

    // Solara closes its connection as the next page begins to load, while a run may still be playing.
    isLeaving() { return this.isServed && solara.debug.kernel().isDisposed; },

    // Solara does this on `beforeunload`, which phones do not send.
    sayGoodbye() {
      const { id, clientId } = solara.debug.kernel();
      navigator.sendBeacon(`${solara.rootPath}/_solara/api/close/${id}?session_id=${clientId}`);
    },
  },
};
