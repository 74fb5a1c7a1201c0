// What the page does when it has the tab to itself, and not in a notebook: it keeps the run in the
// address, and outlasts a lost connection. Solara's names here are one reason for its pinned version.

const WAS_PLAYING = "nbcm was playing";

const standalone = {
  data: () => ({ isStandalone: !!window.solara?.debug?.kernel }),

  computed: {
    isOffline() { return this.isStandalone && this.$root.connectionStatus !== "connected" && this.$root.wasConnected; },
    address() { return `${location.href.split("#")[0]}#${this.frame.link}`; },
  },

  watch: {
    isOffline(isOffline) {
      // Solara gives the session up unless its own first question is answered at once, so that goes first.
      if (!isOffline) setTimeout(this.sendFirst, 600);
    },
    "$root.needsRefresh"() { // the server has forgotten this tab, but the address has the run
      if (this.pace) sessionStorage.setItem(WAS_PLAYING, this.pace);
      this.keepAddress();
      location.reload();
    },
  },

  mounted() {
    if (!this.isStandalone) return;
    document.documentElement.lang = "en";
    document.querySelector("meta[name=viewport]").content = "width=device-width, initial-scale=1"; // Solara forbids zooming
    addEventListener("hashchange", this.openAddress);
    addEventListener("pagehide", this.sayGoodbye);
    this.upkeep = setInterval(() => {
      this.keepAddress(); // browsers limit how often it may change, so not at every frame
      // Left alone, Solara waits ever longer between its tries, and stops after seven.
      if (this.isOffline) solara.debug.kernel()._reconnectAttempt = 2;
    }, 1000);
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

    // Solara does this on `beforeunload`, which phones do not send.
    sayGoodbye() {
      const { id, clientId } = solara.debug.kernel();
      navigator.sendBeacon(`${solara.rootPath}/_solara/api/close/${id}?session_id=${clientId}`);
    },
  },
};
