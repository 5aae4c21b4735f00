const grids = [...document.querySelectorAll(".grid")].map((node) => new Grid(node));
const listed = grids.find((grid) => grid.node.closest("#listing"));
const listing = listed && new Listing(listed);

function showTables() {
  const state = address();
  for (const grid of grids) grid.sort(state[grid.sortKey] ?? "");
  listing?.filter(state.show ?? "", state.q ?? "");
}
addEventListener("hashchange", showTables);
showTables();

// A plain click on a series keeps the filters and remembers the list. Any other opens the link.
document.querySelector("main").addEventListener("click", (event) => {
  const link = event.target.closest("a");
  if (!link || event.ctrlKey || event.metaKey || event.shiftKey) return;
  if (link.dataset.series) {
    event.preventDefault();
    go({ series: link.dataset.series, in: link.closest("#listing") ? "" : link.closest(".grid").dataset.key });
  } else if (link.hash.startsWith("#show=")) {
    listing.reveal();
  }
});

document.querySelector("[data-copy]").addEventListener("click", async ({ target }) => {
  const paragraph = document.querySelector("#methods p");
  getSelection().selectAllChildren(paragraph);
  try {
    await navigator.clipboard.writeText(paragraph.textContent);
    target.textContent = "Copied";
  } catch {
    target.textContent = "Selected; press Ctrl+C";
  }
});

// The tables work already. The charts and the series' views wait for what is compressed.
const [json, library] = await Promise.all([unpack("data"), unpack("library")]);
document.head.append(element("script", { textContent: library }));
const data = JSON.parse(json);

for (const holder of document.querySelectorAll("main .charts")) {
  const section = holder.closest("section");
  showCharts(holder, data.charts[section.dataset.key], section.querySelector("h2").textContent);
}

const seriesView = new SeriesView(document.querySelector("dialog"), grids);
const showSeries = () => seriesView.show(address().series, address().in);
addEventListener("hashchange", showSeries);
showSeries();

matchMedia("(prefers-color-scheme: dark)").addEventListener("change", redrawCharts);
for (const [name, onPaper] of [["beforeprint", true], ["afterprint", false]]) {
  addEventListener(name, () => {
    document.documentElement.classList.toggle("on-paper", onPaper);
    redrawCharts();
  });
}
