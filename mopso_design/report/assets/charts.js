// What the plots share, and the two that do not follow the selection.

const KINDS = {
  infeasible: {
    name: "Infeasible",
    symbol: "x",
    size: 5,
    color: data.colors.infeasible,
    opacity: 0.45,
  },
  dominated: {
    name: "Other feasible",
    symbol: "circle",
    size: 4,
    color: data.colors.dominated,
    opacity: 0.7,
  },
  failed: {
    name: "Failed",
    symbol: "triangle-up",
    size: 7,
    color: data.colors.failed,
    opacity: 0.8,
  },
  front: { name: "Pareto front", symbol: "circle", size: 7, color: runColor(0) },
  initial: { name: "Initial design", symbol: "square", size: 10, color: data.colors.reference },
};

/** In pixels. A chart that is under a third of a page leaves no large gap before a page break. */
const PAPER = { width: 690, chartHeight: 300 };
let isPrinting = false;

/** Call `draw` with the chart's width now, whenever that changes, and for paper. */
function keepFitted(container, draw) {
  let width;
  function fit() {
    const wanted = isPrinting ? PAPER.width : container.clientWidth;
    if (wanted !== width) draw((width = wanted));
  }
  new ResizeObserver(() => requestAnimationFrame(fit)).observe(container);
  addEventListener("beforeprint", () => {
    [isPrinting, width] = [true, undefined];
    fit();
  });
  addEventListener("afterprint", () => {
    [isPrinting, width] = [false, undefined];
    requestAnimationFrame(fit); // Until then, Firefox keeps the paper's layout.
  });
  fit();
}

function plot(target, traces, layout, buttons = ["resetScale2d"]) {
  const width = isPrinting ? PAPER.width : target.clientWidth;
  const common = {
    width,
    height: isPrinting ? PAPER.chartHeight : target.clientHeight,
    font: { family: getComputedStyle(document.body).fontFamily, size: 12, color: "#1b2430" },
    margin: { l: 60, r: 10, t: 30, b: 45 },
    showlegend: true,
    legend: { orientation: "h", x: 0, y: 1.01, yanchor: "bottom" },
    hovermode: "closest",
    hoverlabel: { bgcolor: "white", font: { color: "#1b2430" } },
    uirevision: "kept",
  };
  const config = {
    displaylogo: false,
    showTips: false,
    scrollZoom: false,
    doubleClick: "autosize",
    modeBarButtons: [[...buttons, "toImage"]],
  };
  return Plotly.react(target, traces, { ...common, ...layout }, config);
}

function plotAxis(title, more = {}) {
  const grid = { gridcolor: "#eaeef2", linecolor: "#b9c2cd", zeroline: false };
  return {
    title: { text: plotText(title) },
    automargin: true,
    exponentformat: "e",
    minexponent: 6,
    minorloglabels: "complete",
    ...grid,
    ...more,
  };
}

/** The ticks and the scale that suit a column. */
function columnAxis(column) {
  const title = column.label + (column.maximize ? " (maximise)" : "");
  if (column.options) {
    const range = [-0.5, column.options.length - 0.5];
    return plotAxis(title, { type: "linear", range, ...optionTicks(column) });
  }
  const isCounted = column.whole && column.high - column.low < 8;
  return plotAxis(
    title,
    column.log ? { type: "log" } : { type: "linear", dtick: +isCounted || null },
  );
}

function optionTicks({ options }) {
  const stride = Math.ceil(options.length / 25);
  const tickvals = options.map((_, index) => index).filter((index) => index % stride === 0);
  return { tickvals, ticktext: tickvals.map((index) => plotText(shortened(options[index], 24))) };
}

function shortened(text, room) {
  return text.length > room ? `${text.slice(0, room - 1)}…` : text;
}

/** A sample's values in a column, if it has them. */
function sampleValues(points, column) {
  if (column === idColumn) return points.ids;
  return points.values.find(([label]) => label === column.label)?.[1];
}

/** A trace, still without coordinates, for a sample of one kind of design. */
function sampleTrace(kind, points, described) {
  const { name, ...marker } = KINDS[kind];
  return {
    name: points.count > points.ids.length ? `${name} (sample)` : name,
    mode: "markers",
    marker,
    hoverinfo: "skip",
    describe: (index) => [
      `${name}: design ${points.ids[index]}`,
      ...valueLines(described, (column) => sampleValues(points, column)?.[index] ?? null),
    ],
  };
}

function valueLines(columns, valueOf) {
  return columns.map((column) => `${column.name}: ${withUnits(valueOf(column), column)}`);
}

function drawConvergence(target) {
  const { curves, quantity, target: level } = data.convergence;
  const dashes = ["solid", "dash", "dashdot", "longdash"];
  const traces = curves.map(([x, y], run) => ({
    x,
    y,
    name: severalRuns ? plotText(data.runs[run]) : "This run",
    mode: x.length > 1 ? "lines" : "markers",
    line: { color: runColor(run), dash: dashes[run % dashes.length] },
  }));
  if (level !== null) {
    const x = [0, Math.max(...curves.map(([spent]) => spent.at(-1) ?? 0))];
    const line = { color: data.colors.reference, dash: "dot", width: 1.5 };
    traces.push({ x, y: [level, level], name: "Reference front", mode: "lines", line });
  }
  keepFitted(target, () =>
    plot(target, traces, {
      xaxis: plotAxis("Designs run"),
      yaxis: plotAxis(quantity),
      showlegend: traces.length > 1,
      ...(isPrinting && { height: 220 }),
    }),
  );
  letSwipesScroll(target);
}

function drawFailures(target) {
  const { inputs, groups } = data.failures;
  for (const column of inputs) {
    const values = Object.values(groups).flatMap((points) => sampleValues(points, column));
    prepare(column, values);
  }
  // A variable that is inactive in some designs would hide them.
  const isWhole = (column) =>
    Object.values(groups).every((points) => !sampleValues(points, column).includes(null));
  const [x, y] = [...inputs.filter(isWhole), idColumn, idColumn];
  const positions = (points, column) =>
    sampleValues(points, column).map((value) => positionOf(column, value));
  const traces = Object.entries(groups).map(([kind, points]) => ({
    ...sampleTrace(kind, points, inputs),
    x: positions(points, x),
    y: positions(points, y),
  }));
  keepFitted(target, () => plot(target, traces, { xaxis: columnAxis(x), yaxis: columnAxis(y) }));
  letSwipesScroll(target);
  describePoints(target);
}
