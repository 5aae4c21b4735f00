// One series' view, over the page.
class SeriesView {
  constructor(dialog, grids) {
    this.dialog = dialog;
    this.grids = grids.filter((grid) => grid.node.querySelector("[data-series]"));
    this.details = new Map(data.details.map((detail) => [detail.name, detail]));
    this.name = "";
    this.links = []; // the list that the series was opened from, as it is sorted and filtered
    dialog.addEventListener("cancel", (event) => {
      event.preventDefault();
      this.leave();
    });
    // A browser may close a dialog without asking, as for a phone's Back gesture.
    dialog.addEventListener("close", () => this.name && !dialog.open && this.leave());
    dialog.querySelector("[data-close]").addEventListener("click", () => this.leave());
    for (const button of dialog.querySelectorAll("[data-move]")) {
      button.addEventListener("click", () => this.move(Number(button.dataset.move)));
    }
    addEventListener("keydown", (event) => {
      const step = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
      // With Alt or Cmd, an arrow is the browser's Back and Forward.
      if (step && dialog.open && !event.altKey && !event.metaKey) this.move(step);
    });
  }

  get place() {
    return this.links.findIndex((link) => link.dataset.series === this.name);
  }

  leave() {
    go({ series: "", in: "" });
  }

  move(step) {
    if (this.place < 0) return;
    const next = this.links.at((this.place + step) % this.links.length);
    go({ series: next.dataset.series }, { replace: true });
  }

  show(name, gridKey) {
    const detail = this.details.get(name);
    const missing = document.getElementById("missing");
    missing.textContent = name && !detail ? `This page has no series named ${name}.` : "";
    missing.hidden = !missing.textContent;
    if (!detail) {
      this.close();
      return;
    }
    const isNew = name !== this.name;
    this.name = name;
    this.links = (this.grids.find((grid) => grid.key === gridKey) ?? this.grids[0])?.links ?? [];
    const isListed = this.place >= 0;
    this.dialog.querySelector("output").textContent = isListed ? `${formatted(this.place + 1)} of ${formatted(this.links.length)}` : "";
    for (const button of this.dialog.querySelectorAll("[data-move]")) button.hidden = !isListed;
    if (isNew) this.fill(detail);
    if (!this.dialog.open) this.dialog.showModal();
  }

  fill(detail) {
    const part = (selector) => this.dialog.querySelector(selector);
    part("h2").textContent = detail.name;
    part(".summary").textContent = detail.summary;
    part("ul").replaceChildren(...detail.remarks.map((remark) => element("li", {}, remark)));
    part(".facts").replaceChildren(...detail.facts.map(([term, value]) => {
      const [name, meaning] = data.terms[term];
      const description = element("dd", {}, element("b", {}, value), element("small", {}, meaning));
      return element("div", {}, element("dt", {}, name), description);
    }));
    showCharts(part(".charts"), detail.charts, detail.name);
  }

  close() {
    if (!this.name) return;
    const link = this.links[this.place];
    this.name = "";
    this.dialog.close();
    link?.focus();
  }
}
