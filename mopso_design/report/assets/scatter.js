// The scatter plot of any two columns, with a third as colour or as depth.

/** A 95% interval reaches so many standard errors to each side. */
const INTERVAL = 1.96;
const RUN_SYMBOLS = ["circle", "square", "diamond", "cross"];
/** Viridis without its palest end, which vanishes on white. */
const THIRD_COLORS = [
  [0, "#440154"],
  [0.3, "#3b528b"],
  [0.6, "#21918c"],
  [1, "#7ad151"],
];

const OPTION_COLORS = [...data.colors.runs, "#e69f00", "#999933"];

/** What a marker needs to show a column's values as colours. */
function colouring(column, values) {
  const colorbar = {
    title: { text: plotText(column.label), side: "right" },
    thickness: 12,
    outlinewidth: 0,
  };
  const scaled = (value) => (column.log ? Math.log10(value) : value);
  const color = values
    .map((value) => positionOf(column, value))
    .map((position) => (position === null ? "#c9ced6" : scaled(position)));
  let [colorscale, cmin, cmax] = [THIRD_COLORS, scaled(column.low), scaled(column.high)];
  if (column.options) {
    const count = column.options.length;
    [cmin, cmax] = [-0.5, count - 0.5];
    Object.assign(colorbar, optionTicks(column));
    if (count <= OPTION_COLORS.length && !column.ordered)
      colorscale = column.options.flatMap((_, index) =>
        [index, index + 1].map((end) => [end / count, OPTION_COLORS[index]]),
      );
  } else if (column.log) {
    colorbar.tickvals = [0, 0.25, 0.5, 0.75, 1].map((part) => cmin + part * (cmax - cmin));
    colorbar.ticktext = colorbar.tickvals.map((value) => formatted(10 ** value, {}, 2));
  }
  return { color, colorbar, colorscale, cmin, cmax };
}

/** WebGL prints blank, so on paper the depth becomes a colour. */
const isInDepth = () => state.inDepth && !isPrinting;
const drawnColumns = () => [state.axes.x, state.axes.y, ...(isInDepth() ? [state.axes.z] : [])];
const hasPosition = (row, column) => positionOf(column, column.values[row]) !== null;

/** The columns that a point's tooltip lists. */
function describedColumns() {
  const leading = data.columns.filter(({ rank }) => rank !== null && rank < 10);
  const drawn = Object.values(state.axes).filter((column) => column && column !== idColumn);
  return [...new Set([...objectives.slice(0, 10), ...drawn, ...leading])];
}

/** Give a trace its coordinates. `valuesOf` gives its values in a column. */
function positioned(trace, valuesOf) {
  const [x, y, z] = drawnColumns().map((column) =>
    valuesOf(column).map((value) => positionOf(column, value)),
  );
  const flat = { ...trace, mode: "markers", hoverinfo: "skip", x, y };
  if (!isInDepth()) return flat;
  const { symbol, size } = trace.marker;
  const solid = { star: "diamond", "cross-thin": "cross", x: "cross" }[symbol] ?? symbol;
  const marker = { ...trace.marker, symbol: solid, size: size * 0.45 };
  return { ...flat, marker, type: "scatter3d", hoverinfo: "none", z };
}

/** The 95% intervals of estimates. */
function errorBars(rows, { errors }) {
  if (!errors) return { visible: false };
  const array = rows.map((row) => INTERVAL * errors[row]);
  return { array, color: "rgba(60, 72, 88, 0.7)", thickness: 1, width: 0 };
}

function rowTrace(rows, trace) {
  const describe = (index) => [
    designName(rows[index]),
    ...valueLines(describedColumns(), ({ values }) => values[rows[index]]),
  ];
  const [error_x, error_y] = drawnColumns().map((column) => errorBars(rows, column));
  const bars = trace.name && !isInDepth() ? { error_x, error_y } : {};
  return positioned({ ...trace, ...bars, describe, customdata: rows }, ({ values }) =>
    rows.map((row) => values[row]),
  );
}

function backgroundTraces() {
  return Object.entries(data.background)
    .filter(([, points]) => drawnColumns().every((column) => sampleValues(points, column)))
    .map(([kind, points]) => {
      // In depth, a cloud of other designs would hide the front.
      const visible = isInDepth() && kind !== "initial" ? "legendonly" : true;
      const trace = { ...sampleTrace(kind, points, describedColumns()), visible };
      return positioned(trace, (column) => sampleValues(points, column));
    });
}

function referenceTraces() {
  if (!data.reference || !drawnColumns().every(({ role }) => role === "objective")) return [];
  const color = data.colors.reference;
  const marker = { symbol: "cross-thin", size: 7, color, line: { width: 1, color } };
  const valuesOf = (column) => data.reference[objectives.indexOf(column)];
  const describe = (index) => [
    "Reference",
    ...valueLines(objectives.slice(0, 10), (column) => valuesOf(column)[index]),
  ];
  return [positioned({ name: "Reference", marker, describe }, valuesOf)];
}

/**
 * Selected designs are solid, others within the limits are pale, and the rest are hollow.
 * Only the first have a legend entry: a legend that grew would move the dots under the pointer.
 */
function frontTraces() {
  const colour = isInDepth() ? undefined : state.axes.z;
  const ofRun = (run, isWanted, trace, style) => {
    const rows = allRows.filter((row) => data.run[row] === run && isWanted(row));
    const symbol = RUN_SYMBOLS[run % RUN_SYMBOLS.length];
    const marker = { symbol, size: 9, color: runColor(run), ...style };
    if (colour)
      Object.assign(
        marker,
        colouring(
          colour,
          rows.map((row) => colour.values[row]),
        ),
      );
    return rowTrace(rows, { ...trace, marker, legendgroup: `run ${run}` });
  };
  const outside = rowTrace(
    allRows.filter((row) => !view.passing.has(row) && !view.selected.has(row)),
    { showlegend: false, marker: { symbol: "circle-open", size: 7, color: "#8793a1" } },
  );
  const isPale = (row) => view.passing.has(row) && !view.selected.has(row);
  const pale = data.runs.map((_, run) =>
    ofRun(run, isPale, { showlegend: false }, { opacity: 0.55, showscale: false }),
  );
  const style = state.picked.size
    ? { size: 12, line: { width: 2, color: "#1b2430" } }
    : { line: { width: 0.5, color: "white" } };
  const selected = data.runs.map((runName, run) => {
    const name = data.feasible || severalRuns ? plotText(runName) : "Nearest misses";
    const showscale = Boolean(colour) && run === data.run[Math.min(...view.selected)];
    return ofRun(run, (row) => view.selected.has(row), { name }, { ...style, showscale });
  });
  return [outside, ...pale, ...selected];
}

function starTrace() {
  const line = { width: 1, color: state.picked.has(view.best) ? "#1b2430" : "white" };
  const marker = { symbol: "star", size: 18, color: data.colors.compromise, line };
  return rowTrace(view.best === undefined ? [] : [view.best], { name: "Top ranked", marker });
}

/** Frame the front, the reference and the initial design, but not distant other designs. */
function scatterAxis(column) {
  const index = objectives.indexOf(column);
  if (index < 0 || !data.feasible || objectives.length === 1) return columnAxis(column);
  const extent = (values) => [Math.min(...values), Math.max(...values)];
  const front = [...column.values, ...(data.reference?.[index] ?? [])].filter(Number.isFinite);
  const [from, to] = extent(front);
  if (!(from < to)) return columnAxis(column);
  const initial = data.background.initial ? sampleValues(data.background.initial, column) : [];
  const isNear = (value) => value !== null && value > 2 * from - to && value < 2 * to - from;
  const [low, high] = extent([from, to, ...initial.filter(isNear)]);
  return { ...columnAxis(column), range: [low - 0.06 * (high - low), high + 0.06 * (high - low)] };
}

/** Plotly's own button would return to the ranges of the first axes that were drawn. */
const RESET_BUTTON = {
  name: "Reset axes",
  icon: Plotly.Icons.home,
  click: (target) => drawScatter(target, { keepZoom: false }),
};

function drawScatter(target, { keepZoom = true } = {}) {
  const traces = [...backgroundTraces(), ...referenceTraces(), ...frontTraces(), starTrace()];
  const [xaxis, yaxis, zaxis] = drawnColumns().map(scatterAxis);
  // A zoom and hidden traces last until the axes change.
  const uirevision = JSON.stringify(drawnColumns().map(({ key }) => key));
  if (isInDepth()) {
    const camera = { eye: { x: 1.6, y: 1.6, z: 0.9 } };
    const scene = { xaxis, yaxis, zaxis, camera, aspectmode: "cube" };
    const margin = { l: 0, r: 0, t: 30, b: 0 };
    return plot(target, traces, { scene, margin, uirevision }, ["resetCameraDefault3d"]);
  }
  // The outline of a box goes at once, as the markers show what it holds.
  const boxes = { selections: [], selectionrevision: performance.now(), selectdirection: "d" };
  const buttons = ["select2d", "lasso2d", "zoom2d", "autoScale2d", RESET_BUTTON];
  // Plotly would lose the zoom of an axis whose range it had chosen itself.
  xaxis.uirevision = yaxis.uirevision = false;
  if (keepZoom && target.layout?.uirevision === uirevision)
    [xaxis.range, yaxis.range] = [[...target.layout.xaxis.range], [...target.layout.yaxis.range]];
  plot(target, traces, { xaxis, yaxis, uirevision, dragmode: "select", ...boxes }, buttons);
}

/** What the plot cannot show, and what its markers mean. */
function scatterNote() {
  const drawn = allRows.filter((row) => drawnColumns().every((column) => hasPosition(row, column)));
  const [hidden, { z }] = [allRows.length - drawn.length, state.axes];
  return [
    hidden && `Not drawn: ${counted(hidden, "design")} with no finite value on these axes.`,
    z &&
      drawn.some((row) => !hasPosition(row, z)) &&
      `Grey designs have no ${z.options ? "" : "finite "}${z.name}.`,
    !isInDepth() &&
      drawnColumns().some(({ errors }) => errors) &&
      "The values are estimates, and the bars are 95% intervals.",
    state.picked.size && "Outlined designs are on the shortlist.",
    view.listed.length < allRows.length && "Hollow designs are outside the limits.",
  ]
    .filter(Boolean)
    .join(" ");
}

function setUpScatter(target) {
  function draw() {
    drawScatter(target);
    byId("not-drawn").textContent = scatterNote();
  }
  keepFitted(target, draw);
  listeners.push(draw);
  letSwipesScroll(target, () => isInDepth() || fingerSelects());
  const press = describePoints(target, togglePicked);
  target.on("plotly_selected", (event) => {
    if (!event?.range && !event?.lassoPoints) return;
    const rows = event.points.map((point) => point.customdata).filter((row) => row !== undefined);
    const isMeant = rows.length && Math.min(press.width, press.height) >= LEAST_DRAG;
    // Redrawing inside one of Plotly's own events can fire that event again.
    setTimeout(() =>
      isMeant
        ? change(() => (state.box = new Set(rows.sort((a, b) => a - b))))
        : drawScatter(target),
    );
  });
}

function setUpAxisMenus(target) {
  const offered = [...data.columns, idColumn];

  function axisMenu(key, caption) {
    const group = (label, role) => {
      const columns = offered.filter((column) => (column.role ?? "response") === role);
      const options = columns.map((column) => new Option(column.name, offered.indexOf(column)));
      return options.length ? [html("optgroup", { label }, ...options)] : [];
    };
    const onchange = () =>
      change(() => {
        state.axes[key] = offered[menu.value];
        state.inDepth &&= Boolean(state.axes.z);
      });
    const menu = html(
      "select",
      { id: `axis-${key}`, onchange },
      ...(key === "z" ? [new Option("none", -1)] : []),
      ...group("Objectives", "objective"),
      ...group("Variables", "variable"),
      ...group("Outputs", "response"),
    );
    listeners.push(() => (menu.value = offered.indexOf(state.axes[key])));
    return html("label", {}, caption, menu);
  }

  const depthBox = html("input", {
    type: "checkbox",
    id: "in-depth",
    onchange: () =>
      change(() => {
        const { x, y } = state.axes;
        state.axes.z ??= offered.find((column) => column !== x && column !== y) ?? idColumn;
        state.inDepth = depthBox.checked;
      }),
  });
  listeners.push(() => (depthBox.checked = state.inDepth));
  target.prepend(
    axisMenu("x", "Across"),
    axisMenu("y", "Up"),
    axisMenu("z", "Colour"),
    html("label", {}, depthBox, " as depth, in 3-D"),
  );
}
