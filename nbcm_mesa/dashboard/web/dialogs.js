// Examples, upload, download and help.

function saveFile({ name, content }) {
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob([content]));
  link.download = name;
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60000);
}

const dialogs = {
  data: () => ({ dialog: null, reading: {}, isReadingUsed: false }),

  methods: {
    show(dialog) {
      Object.assign(this, { dialog, message: null });
      if (dialog === "download") this.restart("look"); // what it offers is of this very tick
      this.$nextTick(() => this.$refs.dialog.showModal());
    },

    close() {
      this.$refs.dialog.close();
      this.dialog = null;
    },

    // A modal dialog keeps the focus from the page, but would let it go on to the browser's bar.
    holdFocus(event) {
      const stops = [...this.$refs.dialog.querySelectorAll("button, input, summary, [tabindex]")]
        .filter((stop) => !stop.disabled && (stop.checkVisibility?.() ?? stop.offsetParent));
      if (event.target !== stops.at(event.shiftKey ? 0 : -1)) return;
      event.preventDefault();
      stops.at(event.shiftKey ? -1 : 0).focus();
    },

    // Options that settled one file could misread the next.
    forgetUsedOptions() {
      if (this.isReadingUsed) Object.assign(this, { reading: {}, isReadingUsed: false });
    },

    async upload() {
      const chosen = ["network", "nodes"].map((role) => [role, this.$refs[role].files[0]]).filter(([, file]) => file);
      const most = this.offer.limits.UPLOAD_BYTES, refuse = (text) => (this.message = { kind: "refusal", text });
      if (chosen[0]?.[0] !== "network") return refuse("Choose a network file first.");
      if (chosen.reduce((sum, [, file]) => sum + file.size, 0) > most) {
        return refuse(`The upload is over the limit of ${most / 1e6} MB. Compress it with gzip, or start nbcm serve --network FILE.`);
      }
      const files = await Promise.all(chosen.map(([, file]) => file.arrayBuffer())).catch(() => null);
      if (!files) return refuse("The file has changed or moved since you chose it. Choose it again.");
      const names = Object.fromEntries(chosen.map(([role, file]) => [role, file.name]));
      this.restart("upload", { names, options: { ...this.reading }, seed: this.typedSeed }, {
        files,
        then: () => {
          this.isReadingUsed = true;
          this.close();
        },
        otherwise: ({ error }) => {
          if (this.offer.reading.some((name) => error.includes(`“${this.offer.boxes[name].label}”`))) this.$refs.options.open = true;
        },
      });
    },

    download(name) { this.ask("download", { name }, { then: (reply) => saveFile(reply.file) }); },
    saveScript() { saveFile({ name: "run.py", content: this.setup.repeating.text }); },

    async copy(element) {
      getSelection().selectAllChildren(element);
      // Browsers offer the clipboard only on localhost and HTTPS, and may refuse it there.
      const isCopied = await navigator.clipboard?.writeText(element.textContent).then(() => true, () => false);
      this.message = { kind: "note", text: isCopied ? "Copied." : "It is selected: copy it with the keyboard." };
    },
  },
};
