const collator = new Intl.Collator("en", { numeric: true });

class Grid {
  constructor(node) {
    this.node = node;
    this.key = node.dataset.key;
    this.sortKey = node.closest("#listing") ? "sort" : `sort.${this.key}`;
    this.headings = [...node.querySelectorAll("thead th")];
    this.body = node.querySelector("tbody");
    this.rows = [...this.body.rows]; // as the page was written
    this.sortedBy = "";
    for (const heading of this.headings) {
      heading.firstChild.addEventListener("click", () => this.cycleSort(heading.textContent));
    }
    node.querySelector("[data-csv]").addEventListener("click", () => this.saveAsCsv());
  }

  get shownRows() {
    return [...this.body.rows].filter((row) => !row.hidden);
  }

  get links() {
    return this.shownRows.flatMap((row) => row.querySelector("[data-series]") ?? []);
  }

  // Up, down, and back to the first order.
  cycleSort(title) {
    const next = { [title]: `-${title}`, [`-${title}`]: "" };
    go({ [this.sortKey]: next[this.sortedBy] ?? title });
  }

  sort(wanted) {
    if (wanted === this.sortedBy) return;
    this.sortedBy = wanted;
    const descending = wanted.startsWith("-");
    const title = descending ? wanted.slice(1) : wanted;
    const chosen = this.headings.find((heading) => heading.textContent === title);
    for (const heading of this.headings) heading.removeAttribute("aria-sort");
    const rows = [...this.rows];
    if (chosen) {
      chosen.setAttribute("aria-sort", descending ? "descending" : "ascending");
      rows.sort((a, b) => compared(a.cells[chosen.cellIndex], b.cells[chosen.cellIndex], descending));
    }
    this.body.append(...rows);
  }

  saveAsCsv() {
    const rows = [this.headings, ...this.shownRows.map((row) => [...row.cells])];
    const text = rows.map((cells) => `${cells.map(csvCell).join(",")}\r\n`).join("");
    // Without the byte-order mark, Excel garbles λ.
    save(this.key, "csv", URL.createObjectURL(new Blob(["\ufeff", text], { type: "text/csv" })));
  }
}

function compared(a, b, descending) {
  if (!a.textContent || !b.textContent) {
    return Number(!a.textContent) - Number(!b.textContent); // empty cells go last either way
  }
  const order = a.dataset.order ? a.dataset.order - b.dataset.order : collator.compare(a.textContent, b.textContent);
  return descending ? -order : order;
}

function csvCell(cell) {
  let text = cell.textContent;
  if (cell.matches("td.number")) text = text.replaceAll(",", "");
  else if (/^\s*[=+\-@]/.test(text)) text = `'${text}`; // so that no spreadsheet runs it
  return /[",\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

// The list of all series, which the tiles and the search filter.
class Listing {
  constructor(grid) {
    this.grid = grid;
    this.search = grid.node.querySelector("input");
    this.texts = grid.rows.map((row) => [...row.cells].map((cell) => cell.textContent).join(" ").toLowerCase());
    this.filters = [...document.querySelectorAll("[data-show]")].map((tile) => ({
      tile,
      key: tile.dataset.show,
      label: tile.querySelector("b").textContent,
      rows: new Set(tile.dataset.rows.match(/\d+/g)?.map(Number)),
      total: Number(tile.dataset.total),
    }));
    for (const { tile, key } of this.filters) {
      tile.addEventListener("click", () => this.toggle(key));
    }
    this.search.addEventListener("input", () => go({ q: this.search.value }, { replace: Boolean(address().q) }));
    this.search.addEventListener("keydown", (event) => event.key === "Enter" && this.openMatch(event));
    grid.node.querySelector("[data-clear]").addEventListener("click", () => go({ show: "", q: "" }));
  }

  toggle(key) {
    go({ show: address().show === key ? "" : key, q: "" });
    this.reveal();
  }

  reveal() {
    if (this.grid.node.getBoundingClientRect().top > innerHeight - 160) this.grid.node.scrollIntoView();
  }

  openMatch(event) {
    const links = this.grid.links;
    const typed = this.search.value.trim().toLowerCase();
    const match = links.length === 1 ? links[0] : links.find((link) => link.dataset.series.toLowerCase() === typed);
    event.preventDefault(); // or the same key would press Close
    match?.click();
  }

  filter(key, query) {
    const chosen = this.filters.find((filter) => filter.key === key);
    const matches = this.matcher(query.trim().toLowerCase());
    this.grid.rows.forEach((row, place) => {
      row.hidden = !matches(place) || (chosen !== undefined && !chosen.rows.has(place));
    });
    for (const filter of this.filters) filter.tile.setAttribute("aria-pressed", filter === chosen);
    if (this.search.value !== query) this.search.value = query;
    this.grid.node.querySelector("[data-clear]").hidden = !chosen && !query;
    this.grid.node.querySelector("output").textContent = this.status(chosen, query);
  }

  // A tile's label finds what the tile counts, and a series of just that name.
  matcher(query) {
    const named = this.filters.find((filter) => filter.label.toLowerCase() === query);
    if (named) {
      return (place) => named.rows.has(place) || this.grid.rows[place].cells[0].textContent.toLowerCase() === query;
    }
    const words = query.split(/\s+/);
    return (place) => words.every((word) => this.texts[place].includes(word));
  }

  status(chosen, query) {
    const all = `${formatted(this.grid.rows.length)} series`;
    if (!chosen && !query) return all;
    const reasons = [chosen?.label, query && `“${query}”`].filter(Boolean).join(", ");
    const unlisted = chosen ? chosen.total - chosen.rows.size : 0;
    const rest = unlisted ? ` (${formatted(unlisted)} more are not listed)` : "";
    return `${formatted(this.grid.shownRows.length)} of ${all}: ${reasons}${rest}`;
  }
}
