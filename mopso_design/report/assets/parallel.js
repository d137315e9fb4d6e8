// Parallel coordinates with a range filter on each axis. Plain SVG, so it prints and needs no WebGL.

const PARALLEL = { top: 72, below: 52, height: 360, onPaper: 240, axes: 10, leastGap: 93 };
/** Lines pass this far below an axis where a design has no finite value. */
const NO_VALUE = 34;
const MOST_OPTIONS_ON_AXIS = 40;

/** Break a long name after a separator. The end of a name tells most, so a cut spares it. */
function inTwoLines(name, room) {
  if (name.length <= room) return ["", name];
  const cut = name.slice(0, room).search(/[_.: ][^_.: ]*$/) + 1 || room;
  const rest = name.slice(cut);
  return [name.slice(0, cut), rest.length > room ? `…${rest.slice(1 - room)}` : rest];
}

function setUpParallel(target) {
  const moving = movingVariables.filter(({ options }) => !(options?.length > MOST_OPTIONS_ON_AXIS));
  // The choices come first, as their trend would seldom get them an axis.
  const choices = moving.filter(({ options }) => options).slice(0, 3);
  const room = Math.max(PARALLEL.axes - objectives.length, choices.length);
  const kept = [...new Set([...choices, ...moving])].slice(0, room);
  const columns = [...objectives, ...moving.filter((column) => kept.includes(column))];
  if (allRows.length < 2 || columns.length < 2) return target.remove();

  let charts = [];
  const showSelection = () => charts.forEach((chart) => chart.showSelection());
  keepFitted(target, (width) => {
    // A screen scrolls sideways. On paper, many axes go into several charts.
    const count = isPrinting
      ? Math.ceil(columns.length / Math.floor(width / PARALLEL.leastGap))
      : 1;
    const size = Math.ceil(columns.length / count);
    charts = Array.from({ length: count }, (_, index) =>
      isPrinting
        ? parallelChart(columns.slice(index * size, (index + 1) * size), width, PARALLEL.onPaper)
        : parallelChart(columns, Math.max(width, PARALLEL.leastGap * size), PARALLEL.height),
    );
    target.replaceChildren(...charts.map(({ element }) => element));
    showSelection();
  });
  listeners.push(showSelection);
}

function parallelChart(columns, width, height) {
  const [top, bottom] = [PARALLEL.top, height - PARALLEL.below];
  const gap = width / columns.length;
  const across = (index) => gap * (index + 0.5);
  const scaled = (column, position) => (column.log ? Math.log(position) : position);
  const ends = (column) => [column.low, column.high].map((end) => scaled(column, end));

  function up(column, position) {
    const [low, high] = ends(column);
    if (position === null) return bottom + NO_VALUE;
    if (!(low < high)) return (top + bottom) / 2;
    const inside = Math.min(Math.max(position, column.low), column.high);
    return bottom - ((scaled(column, inside) - low) / (high - low)) * (bottom - top);
  }

  function outline(row) {
    const y = (column) => up(column, positionOf(column, column.values[row])).toFixed(1);
    return `M${columns.map((column, index) => `${across(index)} ${y(column)}`).join("L")}`;
  }

  /** The column's value at the pointer; beyond an end of the axis, no limit. */
  function valueAt(column, event) {
    const y = event.clientY - element.getBoundingClientRect().top;
    if (y <= top || y >= bottom) return y <= top ? Infinity : -Infinity;
    const [low, high] = ends(column);
    const value = low + ((bottom - y) / (bottom - top)) * (high - low);
    return column.options ? value : Number(formatted(column.log ? Math.exp(value) : value, column));
  }

  function limit(column, reached) {
    const [low, high] = [Math.min(...reached), Math.max(...reached)];
    if (column.options)
      setOptions(
        column,
        column.options.filter((_, index) => low <= index && index <= high),
      );
    else if (low < Infinity && high > -Infinity) setRange(column, low, high);
  }

  function grip(column, x) {
    let drag = null;
    const events = {
      onpointerdown(event) {
        if (event.button || (event.pointerType === "touch" && !fingerSelects())) return;
        event.target.setPointerCapture(event.pointerId);
        drag = { y: event.clientY, from: valueAt(column, event), hasMoved: false };
      },
      onpointermove(event) {
        if (!drag) return;
        drag.hasMoved ||= Math.abs(event.clientY - drag.y) >= LEAST_DRAG;
        if (drag.hasMoved) preview(() => limit(column, [drag.from, valueAt(column, event)]));
      },
      onlostpointercapture() {
        drag = null;
        recordStep();
      },
    };
    const area = { x: x - 14, y: top - 10, width: 28, height: bottom - top + 20 };
    const title = svg("title", {}, `${column.label}: drag to set a limit`);
    return svg("rect", { class: "grip", ...area, ...events }, title);
  }

  function ticks(column, x) {
    const tick = (y, text) => svg("text", { x, y, class: "tick" }, text);
    const offAxis = new Set(column.values.filter((value) => positionOf(column, value) === null));
    const words = [...offAxis].map((value) => (value === null ? "no value" : formatted(value)));
    const none = tick(bottom + NO_VALUE + 12, words.join(" or "));
    if (!column.options) {
      const [high, low] = [column.high, column.low].map((value) => formatted(value, column));
      return column.low <= column.high
        ? [tick(top - 8, high), tick(bottom + 15, low), none]
        : [none];
    }
    const stride = Math.ceil(((column.high - column.low + 1) * 15) / (bottom - top));
    const labels = column.options
      .map((option, index) => [shortened(option, Math.floor(gap / 7)), index])
      .filter(([, index]) => index >= column.low && index <= column.high && index % stride === 0)
      .map(([text, index]) => svg("text", { x, y: up(column, index) + 4, class: "option" }, text));
    return [...labels, none];
  }

  function axis(column, index) {
    const x = across(index);
    const [first, second] = inTwoLines(column.name, Math.floor(gap / 7.3));
    const sense = column.role === "objective" && (column.maximize ? "↑ better" : "↓ better");
    const notes = [column.units, sense, column.log && "log"];
    return svg(
      "g",
      { class: column.role },
      svg("line", { x1: x, x2: x, y1: top, y2: bottom }),
      svg("text", { x, y: 14, class: "name" }, first),
      svg("text", { x, y: 28, class: "name" }, second),
      svg("text", { x, y: 44, class: "units" }, notes.filter(Boolean).join(", ")),
      ...ticks(column, x),
      grip(column, x),
    );
  }

  function brushesOn(column, index) {
    const options = [...(state.options.get(column) ?? [])].map((each) => positionOf(column, each));
    const used = options.filter((at) => at >= column.low && at <= column.high);
    const spans = state.ranges.has(column)
      ? [state.ranges.get(column)]
      : used.map((at) => [at, at]);
    const [x, pad] = [across(index) - 8, column.options ? 8 : 0.5];
    return spans.map((span) => {
      const [low, high] = span.map((at) => up(column, at));
      const height = Math.max(low - high, 0) + 2 * pad;
      return svg("rect", { class: "brush", x, y: high - pad, width: 16, height });
    });
  }

  const lines = allRows.map((row) =>
    svg(
      "path",
      { d: outline(row), onclick: () => togglePicked(row) },
      svg("title", {}, designName(row)),
    ),
  );
  const [outside, pale, selected] = ["outside", "pale", "selected"].map((style) =>
    svg("g", { class: style }),
  );
  const [best, brushes] = [svg("path", { class: "top-ranked" }), svg("g")];
  const element = svg(
    "svg",
    { width, height, role: "img", "aria-label": "Parallel coordinates of the designs" },
    ...[outside, pale, selected, best, ...columns.map(axis), brushes],
  );

  function showSelection() {
    const count = view.selected.size;
    selected.setAttribute("stroke-opacity", Math.min(1, 4 / Math.sqrt(count)));
    selected.setAttribute("stroke-width", count < 10 ? 2.5 : 1.1);
    for (const row of allRows) {
      const group = view.selected.has(row) ? selected : view.passing.has(row) ? pale : outside;
      lines[row].style.stroke = group === outside ? "" : runColor(data.run[row]);
      if (lines[row].parentNode !== group) group.append(lines[row]);
    }
    best.setAttribute("d", view.best === undefined ? "" : outline(view.best));
    brushes.replaceChildren(...columns.flatMap(brushesOn));
  }

  return { element, showSelection };
}
