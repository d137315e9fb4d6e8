// The report's data, and turning it into text and elements. Users' text is never read as markup.

const data = JSON.parse(document.getElementById("data").textContent);
const objectives = data.columns.filter((column) => column.role === "objective");
const allRows = data.ids.map((_, row) => row);
const severalRuns = data.runs.length > 1;

/** A `key` names a column in the page's address. Ours have a star, as a user's may be "id" too. */
const idColumn = { key: "*", name: "id", label: "id", values: data.ids };
const runColumn = {
  key: "*run",
  label: "run",
  values: data.run.map((run) => data.runs[run]),
  options: data.runs,
};

/** Complete a column's `options`, and find its `low` and `high` positions on an axis. */
function prepare(column, values) {
  const known = values.filter((value) => value !== null);
  if (column.options) column.options = [...new Set([...column.options, ...known])];
  const finite = known.map((value) => positionOf(column, value)).filter(Number.isFinite);
  [column.low, column.high] = [Math.min(...finite), Math.max(...finite)];
}

/** Where a value lies on an axis: a choice at its index. Null if it cannot be drawn. */
function positionOf(column, value) {
  if (!column.options) return Number.isFinite(value) ? value : null;
  const index = column.options.indexOf(value);
  return index < 0 ? null : index;
}

/** JSON holds infinity as text. */
const decoded = (column, value) => (value === null || column.options ? value : Number(value));

for (const column of [idColumn, ...data.columns]) {
  column.values = column.values.map((value) => decoded(column, value));
  prepare(column, column.values);
}

/** The variables that tell the designs apart, the most telling first. */
const movingVariables = data.columns
  .filter((column) => column.rank !== null && new Set(column.values).size > 1)
  .sort((a, b) => a.rank - b.rank);

const LONGEST_IN_CELL = 32;

const byId = (id) => document.getElementById(id);

function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) node.addEventListener(name.slice(2), value);
    else node.setAttribute(name, value);
  }
  node.append(...children);
  return node;
}

function html(tag, attributes = {}, ...children) {
  return filled(document.createElement(tag), attributes, children);
}

/** A table's cell. Long text wraps, so that it pushes no column off the page. */
function cell(tag, text, style = "") {
  return html(tag, { class: `${style} ${text.length > LONGEST_IN_CELL ? "long" : ""}` }, text);
}

function svg(tag, attributes = {}, ...children) {
  return filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

/** Four significant digits, or more if it takes more to tell the column's values apart. */
function formatted(value, column = {}, fewest = 4) {
  if (typeof value !== "number") return value ?? "–";
  if (!Number.isFinite(value)) return value > 0 ? "∞" : "-∞";
  if (Number.isInteger(value) && Math.abs(value) < 1e9) return String(value);
  const size = Math.abs(value);
  const span = column.high - column.low;
  const needed = span > 0 ? Math.ceil(Math.log10(size / span)) + 2 : 0;
  const digits = Math.min(Math.max(fewest, needed), 10);
  if (size < 1e-4 || size >= 1e9) return value.toExponential(digits - 1);
  return size >= 10 ** digits - 0.5 ? value.toFixed(0) : value.toPrecision(digits);
}

/**
 * A typed number, or NaN. It may have a decimal comma, or be copied from this page with its
 * thousands separators and unit. "1,250" can be either, so the column's own size decides.
 */
function parsed(typed, column) {
  const unit = column.units && typed.trim().endsWith(column.units) ? column.units.length : 0;
  const text = typed
    .trim()
    .slice(0, -unit || undefined)
    .replace(/\s/g, "")
    .replaceAll("−", "-");
  const readings = [];
  if (/^[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?$/.test(text)) readings.push(text.replaceAll(",", ""));
  if (/^[-+]?[1-9]\d{0,2}(\.\d{3})+,\d*$/.test(text))
    readings.push(text.replaceAll(".", "").replace(",", "."));
  if (/^[-+]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?$/i.test(text)) readings.push(text.replace(",", "."));
  const size = (Math.abs(column.low) + Math.abs(column.high)) / 2;
  const distance = (value) => Math.abs(Math.log(Math.abs(value) / size));
  return readings.map(Number).sort((a, b) => distance(a) - distance(b))[0] ?? NaN;
}

const counted = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;

/** As in "1 ≤ t ≤ 3 mm". An end that is not a finite number is open. */
function rangeInWords(column, low, high, name = column.name) {
  const [hasLow, hasHigh] = [low, high].map(Number.isFinite);
  const text = (value) => String(Number(value.toPrecision(12)));
  if (!hasHigh) return withUnits(low, column, `${name} ≥ ${hasLow ? text(low) : "-∞"}`).trim();
  const start = hasLow ? `${text(low)} ≤ ${name || "…"}` : name;
  return withUnits(high, column, `${start} ≤ ${text(high)}`).trim();
}

function withUnits(value, column, text = formatted(value, column)) {
  return text + (column.units && value !== null ? ` ${column.units}` : "");
}

/** As in "Design 3", "Design 3 of auto" or "Acme (design 3)". `isBare` leaves the word out. */
function designName(row, isBare = false) {
  const numbered = `${data.ids[row]}${severalRuns ? ` of ${data.runs[data.run[row]]}` : ""}`;
  if (data.names[row]) return `${data.names[row]} (design ${numbered})`;
  return isBare ? numbered : `Design ${numbered}`;
}

/** As in "3, 7, 12 and 20 more". */
function designList(rows, most = 40) {
  const names = [...rows].map((row) => designName(row, true));
  const more = names.length > most ? ` and ${names.length - most} more` : "";
  return names.slice(0, most).join(", ") + more;
}

function runColor(run) {
  if (!data.feasible && !severalRuns) return data.colors.compromise;
  return data.colors.runs[run % data.colors.runs.length];
}

/** Plotly reads a subset of HTML in every text. */
function plotText(text) {
  return String(text).replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
}

/** As write_table does it: text that a spreadsheet would run gets an apostrophe. */
function csvCell(value) {
  if (typeof value !== "string") return String(value ?? "").replace("Infinity", "inf");
  const text = /^'*(\s*[=+\-@]|[\t\r])/.test(value) ? `'${value}` : value;
  return /[",\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}
