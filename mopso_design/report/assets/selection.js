// What the reader has chosen. The charts, the table, the address and the download all follow it.

const rankColumn = { key: "*rank", label: "rank", values: [] };

function initialState() {
  // One objective is drawn against the id. Several runs need the colours for themselves.
  const [x, y, third] = objectives.length > 1 ? objectives : [idColumn, ...objectives];
  const choice = movingVariables.find(({ options }) => options?.length <= 8);
  return {
    ...emptySelection(),
    weights: objectives.map(() => 1),
    /** The scatter plot's columns: across, up, and as colour or depth. */
    axes: { x, y, z: severalRuns ? undefined : (third ?? choice) },
    inDepth: false,
    sortedBy: rankColumn,
    descending: false,
  };
}

/** These parts are independent: setting one never clears another. */
function emptySelection() {
  return {
    /** Column -> [lowest, highest]. */
    ranges: new Map(),
    /** Column of choices -> the set of those that are acceptable. */
    options: new Map(),
    /** The rows inside a box drawn in the plot, or null. */
    box: null,
    /** One of `groups`, or null. */
    group: null,
    /** The shortlist: rows picked by a click, the latest last. No limit removes one. */
    picked: new Set(),
  };
}

/** The designs at a constraint's limit, which a "Select" button in that constraint's row offers. */
const groups = [...document.querySelectorAll("button[data-ids]")].map((button) => {
  const ids = new Set(button.dataset.ids.split(" ").map(Number));
  const rows = allRows.filter((row) => data.run[row] === data.leadRun && ids.has(data.ids[row]));
  return { button, name: button.closest("tr").cells[0].textContent.trim(), rows: new Set(rows) };
});

let state = initialState();
let view = viewOfState();
/** Each draws a part of the page from `state` and `view`. */
const listeners = [];

/** Make a change that Back undoes. Changes in a row from one `control` are one step. */
function change(update, control) {
  preview(update);
  recordStep(control);
}

/** Show a change during a drag. Browsers limit how often the address may change. */
function preview(update) {
  update();
  view = viewOfState();
  withoutJumping(() => listeners.forEach((listener) => listener()));
}

function viewOfState() {
  // The nearest misses of an infeasible run come in the order of their violation.
  const isRanked = !data.feasible || state.weights.some((weight) => weight > 0);
  const ranked = data.feasible && isRanked ? rankedRows() : allRows;
  ranked.forEach((row, index) => (rankColumn.values[row] = isRanked ? index + 1 : null));
  const passing = new Set(ranked.filter(passes));
  const listed = ranked.filter((row) => passing.has(row) || state.picked.has(row)).sort(tableOrder);
  const [first] = isRanked ? passing : [];
  return {
    isRanked,
    passing,
    /** The table's rows. */
    listed,
    /** What is printed and downloaded, in the table's order. */
    selected: new Set(listed.filter((row) => !state.picked.size || state.picked.has(row))),
    /** The row with the star. */
    best: data.feasible ? first : undefined,
    /** The row that is shown in full. */
    focus: [...state.picked].at(-1) ?? first,
  };
}

function passes(row) {
  const meets = (column, test) =>
    column.values[row] === null ? column.optional : test(column.values[row]);
  return (
    (state.box?.has(row) ?? true) &&
    (state.group?.rows.has(row) ?? true) &&
    [...state.options].every(([column, set]) => meets(column, (value) => set.has(value))) &&
    [...state.ranges].every(([column, range]) =>
      meets(column, (value) => isWithin(value, column, range)),
    )
  );
}

/** A value also passes if it does so as the page shows it: 0.8999999 is at least 0.9. */
function isWithin(value, column, [low, high]) {
  const shown = Number.isFinite(value) ? Number(formatted(value, column)) : value;
  return Math.max(value, shown) >= low && Math.min(value, shown) <= high;
}

/** The rule of mopso_design.pick. */
function rankedRows() {
  const heaviest = Math.max(...state.weights);
  const rounded = (score) => Math.round(score * 1e10);
  const scores = allRows.map((row) => {
    const shortfalls = objectives.map(
      (column, index) =>
        (Math.abs(column.values[row] - data.scale.ideal[index]) / data.scale.span[index]) *
        (state.weights[index] / heaviest),
    );
    return [rounded(Math.max(...shortfalls)), rounded(shortfalls.reduce((a, b) => a + b))];
  });
  return [...allRows].sort((a, b) => scores[a][0] - scores[b][0] || scores[a][1] - scores[b][1]);
}

/** Rows without a value come last, in either direction. */
function tableOrder(a, b) {
  const [{ values, options, ordered }, sign] = [state.sortedBy, state.descending ? -1 : 1];
  const [first, second] = [values[a], values[b]];
  if (first === null || second === null) return (first === null) - (second === null);
  if (!options) return sign * ((first > second) - (first < second));
  if (ordered) return sign * (options.indexOf(first) - options.indexOf(second));
  return sign * first.localeCompare(second, "en", { numeric: true });
}

function togglePicked(row) {
  change(() => state.picked.delete(row) || state.picked.add(row));
}

function setRange(column, low, high) {
  if (low === -Infinity && high === Infinity) state.ranges.delete(column);
  else state.ranges.set(column, [low, high]);
}

function setOptions(column, options) {
  if (column.options.every((option) => options.includes(option))) state.options.delete(column);
  else state.options.set(column, new Set(options));
}
