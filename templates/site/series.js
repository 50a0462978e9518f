"use strict";
// The chart of one series, with a strip of alarms for each monitor; its zone charts; and the decisions on a chosen period.
const data = JSON.parse(document.getElementById("data").textContent);
const stripsById = new Map(data.strips.map((strip) => [String(strip.id), Object.assign(strip, { decisions: [] })]));

// Each file of decisions calls this. A field is a list with a value for each decision, or one value for them all.
function addDecisions(byMonitor) {
  for (const [id, fields] of Object.entries(byMonitor)) {
    fields.number.forEach((_, i) => {
      const decision = Object.fromEntries(Object.entries(fields).map(([name, values]) => [name, Array.isArray(values) ? values[i] : values]));
      stripsById.get(id).decisions.push({ ...decision, outcome: decision.direction ?? decision.status });
    });
  }
}

// written.js calls this.
function showWritten(time) {
  document.getElementById("written")?.prepend(`Written ${time}. `);
}

// The first day of the period that comes so many steps after the one that begins on `first`.
function shift(first, steps, cadence) {
  const day = new Date(first);
  if (cadence === "month") day.setUTCMonth(day.getUTCMonth() + steps);
  else day.setUTCDate(day.getUTCDate() + steps * (cadence === "week" ? 7 : 1));
  return day.toISOString().slice(0, 10);
}
const DATE = data.cadence === "month" ? "%b %Y" : "%e %b %Y";
const CONTROLS = { responsive: true, displaylogo: false, modeBarButtons: [["zoomIn2d", "zoomOut2d", "pan2d", "resetScale2d"]] };
const colour = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();
const isAlarm = (decision) => decision.outcome === "rise" || decision.outcome === "decline";
// A review, or the decision on a settled count, takes the place of what was said of its period before.
const lastWords = (strip) => [...new Map(strip.decisions.map((d) => [d.period, d])).values()].sort((a, b) => a.period.localeCompare(b.period));
const periods = data.counts.map((_, i) => shift(data.first, i, data.cadence));
const [chart, chosen] = ["chart", "period"].map((id) => document.getElementById(id));

function draw() {
  const counts = {
    x: periods, y: data.counts, type: "scatter", mode: "lines", fill: "tozeroy",
    line: { shape: "hvh", width: 1, color: colour("bar") }, hovertemplate: `%{x|${DATE}}: %{y:,}<extra></extra>`,
  };
  const strips = data.strips.map((strip, row) => {
    const alarms = lastWords(strip).filter(isAlarm);
    const symbol = (d) => `triangle-${d.outcome === "rise" ? "up" : "down"}${d.provisional ? "-open" : ""}`;
    return {
      x: alarms.map((d) => d.period), y: alarms.map(() => row), yaxis: "y2", type: "scatter", mode: "markers",
      marker: { size: 7, symbol: alarms.map(symbol), color: alarms.map((d) => colour(d.outcome === "rise" ? "confirmed" : "clear")) },
      hovertemplate: `${strip.label}, %{x|${DATE}}<extra></extra>`,
    };
  });
  const line = (name, x, y, style) => ({
    x, y, type: "scatter", mode: "lines", line: { shape: "hvh", width: 1, ...style }, hovertemplate: `${name}: %{y:,.4~r}<extra></extra>`,
  });
  const lines = [];
  if (data.usual !== null) lines.push(line("Usual", [periods[0], periods.at(-1)], [data.usual, data.usual], { dash: "dash", color: colour("ink") }));
  const bounded = data.strips.find((strip) => strip.has_bound && strip.cadence === data.cadence && strip.decisions.some((d) => d.threshold !== null));
  if (bounded) {
    const decided = lastWords(bounded);
    lines.push({ ...line(`Bound of ${bounded.label}`, decided.map((d) => d.period), decided.map((d) => d.threshold), { color: colour("bound") }), name: `Bound of ${bounded.label}`, showlegend: true });
  }
  if (data.likely.length) {
    lines.push({
      type: "bar", name: "Likely in the end", showlegend: true, x: data.likely.map((p) => p.period),
      base: data.likely.map((p) => p.low), y: data.likely.map((p) => p.high - p.low), customdata: data.likely.map((p) => p.words),
      width: 0.8 * 864e5 * { day: 1, week: 7, month: 30 }[data.cadence],
      marker: { color: "#f2c14ecc", line: { color: "#7a5a00", width: 0.5 } }, hovertemplate: `%{x|${DATE}}: %{customdata}<extra></extra>`,
    });
  }
  const below = 16 * data.strips.length + 8;
  const axis = { gridcolor: colour("line"), zeroline: false, automargin: true };
  Plotly.newPlot(chart, [counts, ...strips, ...lines].map((trace) => ({ showlegend: false, ...trace })), {
    height: 330 + below, margin: { t: 28, r: 8, b: 30, l: 8 }, legend: { orientation: "h", y: 1.08 }, hovermode: "closest",
    paper_bgcolor: "transparent", plot_bgcolor: "transparent", font: { color: colour("ink"), family: "system-ui, sans-serif" },
    xaxis: { ...axis, type: "date", anchor: "y2" },
    yaxis: {
      ...axis, domain: [(below + 10) / (below + 270), 1], fixedrange: false, rangemode: "tozero",
      title: { text: `${data.unit === "rate" ? "Rate" : "Cases"} per ${data.cadence}` },
    },
    yaxis2: {
      ...axis, domain: [0, below / (below + 270)], fixedrange: true, range: [data.strips.length - 0.4, -0.6],
      tickvals: data.strips.map((_, row) => row), ticktext: data.strips.map((strip) => strip.label), tickfont: { size: 11 },
    },
  }, CONTROLS);
  chart.on("plotly_click", (event) => show(event.points[0].x.slice(0, 10)));
}

// The counts over the bands of one detector. The plot is light in dark mode too, so that darker always means higher.
function drawZones(holder, zones) {
  const INK = "#1d252c";
  const days = zones.counts.map((_, i) => shift(zones.first, i, zones.cadence));
  const halfPeriod = (zones.cadence === "month" ? 15 : 3.5) * 864e5;
  // A period is centred on its date, as in the chart above, so each step runs from half a period before it.
  const borders = [...days, shift(days.at(-1), 1, zones.cadence)].map((day) => Date.parse(day) - halfPeriod);
  const steps = (values) => ({
    x: values.flatMap((_, i) => [borders[i], borders[i + 1]]), y: values.flatMap((value) => [value, value]), mode: "lines", hoverinfo: "skip",
  });
  const ceiling = 1.12 * Math.max(...zones.counts, ...zones.edges.at(-1)) || 1;
  const tops = [...zones.edges, zones.edges[0].map((edge) => (edge === null ? null : ceiling))];
  // Each zone is filled from zero, the highest first, and the next covers all but its own part.
  const bands = tops.map((top, zone) => ({
    ...steps(top.map((value) => value ?? 0)), name: zones.names[zone][0].toUpperCase() + zones.names[zone].slice(1),
    fill: "tozeroy", fillcolor: zones.colours[zone], line: { width: 0.4, color: "#1d252c80" },
  })).reverse();
  const lines = zones.post_epidemic.some((value) => value !== null)
    ? [{ ...steps(zones.post_epidemic), name: "Post-epidemic", line: { width: 1.5, dash: "dot", color: INK } }] : [];
  const zoneOf = (count, i) => (zones.edges[0][i] === null ? "not decided" : zones.names[zones.edges.filter((edge) => count > edge[i]).length]);
  const counts = (isSettled) => ({
    x: days, y: zones.counts.map((count, i) => ((days[i] <= zones.settled_through) === isSettled ? count : null)), text: zones.counts.map(zoneOf),
    hovertemplate: `%{x|${DATE}}: %{y:,.6~r}, %{text}<extra></extra>`,
  });
  const settled = { ...counts(true), mode: "lines+markers", showlegend: false, line: { width: 1.5, color: INK }, marker: { size: 4 } };
  const counting = { ...counts(false), mode: "markers", name: "Still counting", marker: { size: 7, symbol: "circle-open", color: INK } };
  const traces = [...bands, ...lines, settled, ...(counting.y.some((count) => count !== null) ? [counting] : [])];
  const axis = { showgrid: false, zeroline: false, automargin: true };
  Plotly.newPlot(holder, traces.map((trace) => ({ type: "scatter", ...trace })), {
    height: 380, margin: { t: 28, r: 8, b: 30, l: 8 }, hovermode: "closest",
    legend: {
      orientation: "h", y: 1.02, yanchor: "bottom", traceorder: "reversed", itemclick: false, itemdoubleclick: false,
      bgcolor: "#fff", font: { color: INK },
    },
    paper_bgcolor: "transparent", plot_bgcolor: "#fff", font: { color: colour("ink"), family: "system-ui, sans-serif" },
    xaxis: { ...axis, type: "date", range: [Date.parse(zones.opens_from) - halfPeriod, borders.at(-1)] },
    yaxis: { ...axis, range: [0, 1.12 * zones.opens_up_to || 1], title: { text: `${data.unit === "rate" ? "Rate" : "Cases"} per ${zones.cadence}` } },
  }, CONTROLS);
  holder.on("plotly_click", (event) => show(event.points[0].x.slice(0, 10)));
}

// Text from the database only ever goes in as text.
function element(tag, className, ...children) {
  const made = Object.assign(document.createElement(tag), { className });
  made.append(...children);
  return made;
}

function row(strip, decision) {
  const pairs = (values) => Object.entries(values).map(([name, value]) => `${name} = ${JSON.stringify(value)}`).join(", ");
  const lines = [
    pairs(JSON.parse(decision.evidence)),
    `Version ${strip.version}; ${pairs(strip.params)}`,
    `Period from ${decision.period}; snapshot ${decision.snapshot_id}${decision.backfill ? "; decided in the first pass over history" : ""}`,
    `Who was told: statsis audit show D${strip.id}-${decision.number}`,
  ];
  const why = element("details", "", element("summary", "", decision.reason || "Evidence"), ...lines.map((line) => element("div", "small", line)));
  const figures = [decision.count, decision.score, decision.threshold].map((value) => element("td", "figure", String(value ?? "")));
  const outcome = element("td", decision.outcome, decision.outcome + (decision.provisional ? ", provisional" : "") + (decision.review ? ", on review" : ""));
  return element("tr", "", element("td", "", strip.label), outcome, ...figures, element("td", "", why));
}

function show(day) {
  chosen.value = day;
  const rows = data.strips.flatMap((strip) => {
    return strip.decisions.filter((d) => d.period <= day && day < shift(d.period, 1, strip.cadence)).map((d) => row(strip, d));
  });
  const none = element("tr", "", Object.assign(element("td", "", "Nothing was decided on this period."), { colSpan: 6 }));
  document.querySelector("#decisions tbody").replaceChildren(...(rows.length ? rows : [none]));
  Plotly.relayout(chart, { shapes: [{ type: "line", x0: day, x1: day, yref: "paper", y0: 0, y1: 1, line: { width: 1, dash: "dot", color: colour("faint") } }] });
}

function start() {
  draw();
  document.querySelectorAll(".zones").forEach((holder, i) => drawZones(holder, data.zones[i]));
  show(data.strips.map((strip) => lastWords(strip).at(-1)?.period ?? "").sort().at(-1) || periods.at(-1));
  chosen.addEventListener("change", () => chosen.value && show(chosen.value));
  document.getElementById("log").addEventListener("change", (event) => {
    Plotly.relayout(chart, { "yaxis.type": event.target.checked ? "log" : "linear", "yaxis.autorange": true });
  });
}

// They are fetched together, and run in order.
const loading = data.decision_files.map((name) => new Promise((onload, onerror) => {
  document.head.append(Object.assign(document.createElement("script"), { src: `../${name}`, async: false, onload, onerror }));
}));
Promise.all(loading).then(start, () => {
  chart.append(element("p", "confirmed", "Some of this series' decisions are missing from the folder. Reload the page, or run statsis report again."));
});
