const escaped = (text) => text.replace(/[&<>]/g, (mark) => `&#${mark.charCodeAt(0)};`);
const drawers = new Map(); // for each plot that has been drawn, what draws it again
const paper = document.body.appendChild(element("div", { className: "on-paper", hidden: true }));

// The colours in force at a node, by name.
function paletteAt(node) {
  const style = getComputedStyle(node);
  return (name) => style.getPropertyValue(`--${name}`).trim();
}

function marksOf(trace, x, paint, sideways) {
  switch (trace.kind) {
    case "bars":
      return { x, y: trace.y, type: "bar", marker: { color: paint } };
    case "line":
      return { x, y: trace.y, mode: "lines", line: { color: paint, width: 1.5 } };
    case "rings":
      return { x, y: trace.y, mode: "markers", marker: { color: paint, size: 9, symbol: "circle-open", line: { width: 1.5 } } };
    case "points":
      return { x, y: trace.y, mode: "markers", marker: { color: paint, size: sideways ? 7 : 5 } };
    case "spans":
      return {
        x: x.flatMap((value) => [value, value, null]),
        y: trace.y.flatMap((value, place) => [value, trace.upper[place], null]),
        mode: "lines",
        hoverinfo: "skip",
        line: { color: paint, width: x.length > 400 ? 0.5 : 2 },
      };
    case "band":
      return {
        x: [...x, ...[...x].reverse()],
        y: [...trace.y, ...[...trace.upper].reverse()],
        mode: "none",
        fill: "toself",
        fillcolor: paint,
        opacity: trace.faint ? 0.18 : 0.32,
        hoverinfo: "skip",
      };
  }
}

function plotlyTrace(trace, chart, colour) {
  const x = data.axes[trace.x];
  const marks = marksOf(trace, x, colour(trace.colour), chart.sideways);
  const names = trace.series ?? (chart.x_names && x.map((place) => chart.x_names[Math.round(place)]));
  const hover = `${names ? "%{hovertext}" : "%{x}"}: %{${chart.sideways ? "x" : "y"}}<extra></extra>`;
  return {
    name: escaped(trace.name),
    showlegend: Boolean(trace.name),
    opacity: trace.faint ? 0.45 : 1,
    customdata: trace.series,
    ...(marks.hoverinfo ? {} : { hovertext: names?.map(escaped), hovertemplate: hover }),
    ...marks,
    ...(chart.sideways ? { x: marks.y, y: marks.x } : {}),
  };
}

function plotlyLayout(chart, colour) {
  const axis = (title = "") => ({
    title: { text: escaped(title), standoff: 4 },
    automargin: true,
    zeroline: false,
    gridcolor: colour("rule"),
    linecolor: colour("rule"),
  });
  const xaxis = { ...axis(chart.x_title), showgrid: false };
  const yaxis = { ...axis(chart.y_title), range: chart.y_range?.slice() };
  if (chart.x_names) {
    const count = chart.x_names.length;
    const stride = chart.sideways ? 1 : Math.ceil(count / 12);
    xaxis.tickvals = [...chart.x_names.keys()].filter((place) => place % stride === 0);
    xaxis.ticktext = xaxis.tickvals.map((place) => escaped(chart.x_names[place]));
    xaxis.range = chart.sideways ? [count - 0.5, -0.5] : [-0.5, count - 0.5];
  }
  const shapes = (chart.y_lines ?? []).map((at) => ({
    type: "line",
    line: { color: colour("quiet"), width: 1, dash: "dot" },
    ...(chart.sideways ? { yref: "paper", y0: 0, y1: 1, x0: at, x1: at } : { xref: "paper", x0: 0, x1: 1, y0: at, y1: at }),
  }));
  if (chart.x_band) {
    const [x0, x1] = chart.x_band;
    shapes.push({ type: "rect", layer: "below", yref: "paper", x0, x1, y0: 0, y1: 1, fillcolor: colour("blue"), opacity: 0.14, line: { width: 0 } });
  }
  return {
    margin: { l: 40, r: 12, t: 8, b: 24 },
    paper_bgcolor: "transparent",
    plot_bgcolor: "transparent",
    font: { family: "system-ui, sans-serif", size: 11, color: colour("quiet") },
    legend: { orientation: "h", x: 1, xanchor: "right", y: 1, yanchor: "bottom" },
    ...(chart.sideways ? { xaxis: yaxis, yaxis: xaxis } : { xaxis, yaxis }),
    // On a phone, a drag has to scroll the page.
    dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom",
    shapes,
  };
}

function plotlyFigure(chart, colour) {
  return { data: chart.traces.map((trace) => plotlyTrace(trace, chart, colour)), layout: plotlyLayout(chart, colour) };
}

function heightOf(chart) {
  if (chart.sideways) return 130 + 24 * chart.x_names.length;
  return chart.wide ? 290 : 220;
}

// Always on white and with its title, whatever the screen shows.
async function saveChart(chart, title, format) {
  const colour = paletteAt(paper);
  const drawing = plotlyFigure(chart, colour);
  Object.assign(drawing.layout, {
    paper_bgcolor: colour("paper"),
    title: { text: escaped(title), x: 0.01, y: 1, yanchor: "top", pad: { t: 12 }, font: { size: 14, color: colour("ink") } },
    margin: { l: 56, r: 20, t: 60, b: 44 },
  });
  const size = { width: 900, height: heightOf(chart) + 160, scale: format === "png" ? 2 : 1 };
  save(title, format, await Plotly.toImage(drawing, { format, ...size }));
}

// `subject` is the section or the series that the chart belongs to.
function figureOf(chart, subject) {
  const title = [subject, chart.title].filter(Boolean).join(": ");
  const plot = element("div", { className: "plot", role: "img", ariaLabel: title });
  plot.style.height = `${heightOf(chart)}px`;
  drawers.set(plot, () => {
    const isNew = !plot.data;
    const drawing = plotlyFigure(chart, paletteAt(document.documentElement));
    Object.assign(drawing.layout, { width: plot.clientWidth, height: heightOf(chart) });
    Plotly.react(plot, drawing.data, drawing.layout, { displayModeBar: false });
    if (isNew) plot.on("plotly_click", ({ points }) => points[0].customdata && go({ series: points[0].customdata }));
  });
  const buttons = ["svg", "png"].map((format) => element("button", {
    type: "button",
    textContent: format.toUpperCase(),
    ariaLabel: `Save the chart as ${format.toUpperCase()}`,
    onclick: () => saveChart(chart, title, format),
  }));
  return element(
    "figure",
    { className: chart.wide ? "wide" : "" },
    element("figcaption", { className: "tools" }, element("span", {}, chart.title ?? ""), ...buttons),
    plot,
    element("small", {}, chart.caption ?? ""),
  );
}

// A plot is drawn once it has a width, and again when that changes.
const widthWatcher = new ResizeObserver((entries) => {
  for (const { target } of entries) {
    if (target.clientWidth && target.clientWidth !== target.layout?.width) drawers.get(target)?.();
  }
});

function showCharts(holder, charts, subject) {
  for (const plot of holder.querySelectorAll(".plot")) {
    widthWatcher.unobserve(plot);
    drawers.delete(plot);
    Plotly.purge(plot);
  }
  holder.replaceChildren(...charts.map((chart) => figureOf(chart, subject)));
  for (const plot of holder.querySelectorAll(".plot")) widthWatcher.observe(plot);
}

function redrawCharts() {
  for (const [plot, draw] of drawers) {
    if (plot.clientWidth) draw();
  }
}
