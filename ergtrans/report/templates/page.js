"use strict";

// Text from the data only ever reaches the page through textContent, or escaped for Plotly.
const element = (tag, properties = {}, ...children) => {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
};
const escaped = (text) => text.replace(/[&<>]/g, (mark) => `&#${mark.charCodeAt(0)};`);
const colour = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();

function unpack(id) {
  const bytes = Uint8Array.from(atob(document.getElementById(id).textContent), (c) => c.charCodeAt(0));
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).text();
}

const ready = Promise.all([unpack("data"), unpack("library")]).then(([data, library]) => {
  document.head.append(element("script", { textContent: library }));
  return JSON.parse(data);
});

// Tables

function sortBy(header) {
  const table = header.closest("table");
  const sign = header.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  for (const other of table.tHead.rows[0].cells) other.removeAttribute("aria-sort");
  header.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
  const numeric = header.classList.contains("number");
  const words = new Intl.Collator(undefined, { numeric: true });
  const number = (text) => parseFloat(text.replace(/[<>,]/g, ""));
  const rows = [...table.tBodies[0].rows].map((row) => [row.cells[header.cellIndex].textContent.trim(), row]);
  // Empty cells go last in both directions.
  rows.sort(([a], [b]) => (!a || !b ? !a - !b : sign * (numeric ? number(a) - number(b) : words.compare(a, b))));
  table.tBodies[0].append(...rows.map(([, row]) => row));
}

for (const button of document.querySelectorAll("thead button")) {
  button.addEventListener("click", () => sortBy(button.parentElement));
}

for (const search of document.querySelectorAll(".search")) {
  const rows = [...search.nextElementSibling.querySelector("tbody").rows];
  const texts = rows.map((row) => [...row.cells].map((cell) => cell.textContent).join(" ").toLowerCase());
  search.querySelector("input").addEventListener("input", (event) => {
    const words = event.target.value.toLowerCase().split(/\s+/);
    rows.forEach((row, place) => (row.hidden = !words.every((word) => texts[place].includes(word))));
    search.querySelector("output").textContent = `${rows.filter((row) => !row.hidden).length} of ${rows.length}`;
  });
}

// Charts

function plotlyTrace(trace, axes) {
  const x = axes[trace.x].map((value) => (typeof value === "string" ? escaped(value) : value));
  const paint = colour(trace.colour);
  const shared = { x, y: trace.y, name: trace.name, showlegend: Boolean(trace.name), opacity: trace.faint ? 0.45 : 1 };
  const hovertemplate = "%{x}: %{y}<extra></extra>";
  switch (trace.kind) {
    case "bars":
      return { ...shared, hovertemplate, type: "bar", marker: { color: paint } };
    case "line":
      return { ...shared, hovertemplate, mode: "lines", line: { color: paint, width: 1.5 } };
    case "spans":
      return {
        ...shared,
        x: x.flatMap((value) => [value, value, null]),
        y: trace.y.flatMap((value, place) => [value, trace.upper[place], null]),
        mode: "lines",
        hoverinfo: "skip",
        line: { color: paint, width: x.length > 400 ? 0.5 : 2 },
      };
    default:
      return {
        ...shared,
        mode: "markers",
        marker: { color: paint, size: 5 },
        customdata: trace.labels,
        text: trace.labels?.map(escaped),
        hovertemplate: trace.labels ? "%{text}: %{y:.2f}<extra></extra>" : hovertemplate,
      };
  }
}

function plotlyLayout(chart) {
  const axis = (title) => ({
    title: { text: title, standoff: 4 },
    automargin: true,
    zeroline: false,
    gridcolor: colour("rule"),
    linecolor: colour("rule"),
  });
  const shapes = (chart.y_lines ?? []).map((y) => (
    { type: "line", xref: "paper", x0: 0, x1: 1, y0: y, y1: y, line: { color: colour("quiet"), width: 1, dash: "dot" } }
  ));
  if (chart.x_band) {
    const [x0, x1] = chart.x_band;
    shapes.push({ type: "rect", yref: "paper", x0, x1, y0: 0, y1: 1, fillcolor: colour("ergodic"), opacity: 0.14, line: { width: 0 } });
  }
  return {
    margin: { l: 40, r: 8, t: 8, b: 24 },
    paper_bgcolor: "transparent",
    plot_bgcolor: "transparent",
    font: { family: "system-ui, sans-serif", size: 11, color: colour("quiet") },
    legend: { orientation: "h", x: 1, xanchor: "right", y: 1, yanchor: "bottom" },
    xaxis: { ...axis(chart.x_title), showgrid: false, type: chart.named ? "category" : "-" },
    yaxis: { ...axis(chart.y_title), range: chart.y_range?.slice() },
    // On a phone, a drag has to scroll the page.
    dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom",
    shapes,
  };
}

const drawn = new Map();

function figure(chart, data) {
  const plot = element("div", { className: "plot", role: "img", ariaLabel: chart.title || chart.y_title || "chart" });
  const draw = () => Plotly.react(
    plot,
    chart.traces.map((trace) => plotlyTrace(trace, data.axes)),
    plotlyLayout(chart),
    { displayModeBar: false, responsive: true },
  );
  const whenVisible = new IntersectionObserver(async (entries) => {
    if (!entries.some((entry) => entry.isIntersecting)) return;
    whenVisible.disconnect();
    drawn.set(plot, draw);
    (await draw()).on("plotly_click", ({ points }) => {
      const index = data.details.findIndex((detail) => detail.name === points[0].customdata);
      if (index >= 0) showDetail(index);
    });
  }, { rootMargin: "4000px", scrollMargin: "4000px" });
  whenVisible.observe(plot);
  return element(
    "figure",
    { className: chart.wide ? "wide" : "" },
    element("figcaption", { textContent: chart.title ?? "" }),
    plot,
    element("small", { textContent: chart.caption ?? "" }),
  );
}

ready.then((data) => {
  const charts = [...data.charts];
  for (const holder of document.querySelectorAll("main .charts")) {
    holder.append(...charts.splice(0, holder.dataset.count).map((chart) => figure(chart, data)));
  }
});
matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => drawn.forEach((draw) => draw()));

// One series

const dialog = document.querySelector("dialog");
let current = 0;

async function showDetail(index) {
  const data = await ready;
  const detail = data.details[(current = index)];
  const [holder, notice] = [dialog.querySelector(".charts"), dialog.querySelector(".notice")];
  for (const plot of holder.querySelectorAll(".plot")) {
    if (drawn.delete(plot)) Plotly.purge(plot);
  }
  dialog.querySelector("h2").textContent = detail.name;
  Object.assign(notice, { textContent: detail.note, hidden: !detail.note });
  dialog.querySelector("dl").replaceChildren(
    ...detail.facts.map(([name, value]) => element("div", {}, element("dt", {}, name), element("dd", {}, value))),
  );
  if (!dialog.open) dialog.showModal();
  holder.replaceChildren(...detail.charts.map((chart) => figure(chart, data)));
}

// The arrows follow the table as it is sorted and searched.
function move(step) {
  const order = [...document.querySelectorAll(".tall tr:not([hidden]) [data-detail]")].map((b) => Number(b.dataset.detail));
  if (order.length) showDetail(order.at((order.indexOf(current) + step) % order.length));
}

document.addEventListener("click", ({ target }) => {
  if (target.dataset?.detail) showDetail(Number(target.dataset.detail));
  else if (target.dataset?.move) move(Number(target.dataset.move));
  else if (target.dataset?.close !== undefined) dialog.close();
});
dialog.addEventListener("keydown", ({ key }) => {
  if (key === "ArrowLeft" || key === "ArrowRight") move(key === "ArrowLeft" ? -1 : 1);
});
