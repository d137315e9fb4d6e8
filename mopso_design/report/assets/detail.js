// One design in full: its values, its margin to each limit, and its change against the initial one.

/** A difference, and its share of `base` if that is a scale. */
function difference(amount, base, column, sign = "") {
  const signed = (value, digits) => (value > 0 ? sign : "") + formatted(value, {}, digits);
  const hasShare = Math.abs(amount / base) < 10;
  const share = hasShare ? ` (${signed((100 * amount) / Math.abs(base), 2)}%)` : "";
  return withUnits(amount, column, signed(amount, 3)) + share;
}

/** The cells of the limit and of the margin to its nearer end. */
function marginCells(value, column, { lower, upper, tolerance }) {
  const [above, below] = [
    lower === null ? Infinity : value - lower,
    upper === null ? Infinity : upper - value,
  ];
  const room = Math.min(above, below);
  const isEquality = lower !== null && lower === upper;
  const limit = isEquality
    ? withUnits(lower, column, `= ${lower} ± ${formatted(tolerance, {}, 2)}`)
    : rangeInWords(column, lower, upper, "");
  const margin = isEquality
    ? difference(room + tolerance, 0, column)
    : difference(room, above < below ? lower : upper, column);
  const isBroken = room + tolerance < 0;
  return [[limit], [isBroken ? `${margin}, broken` : margin, isBroken ? "worse" : ""]];
}

function changeCells(value, column, start) {
  const initial = [withUnits(start, column)];
  if (value === start) return [initial, ["no change", "muted"]];
  if (column.options || !Number.isFinite(value) || !Number.isFinite(start))
    return [initial, [start === null ? "" : "changed"]];
  const text = difference(value - start, value * start > 0 ? start : 0, column, "+");
  if (column.role !== "objective") return [initial, [text]];
  const verdict = value > start === column.maximize ? "better" : "worse";
  return [initial, [`${text}, ${verdict}`, verdict]];
}

function detailTable(row) {
  const [constraints, initial] = [data.constraints[data.run[row]], data.initial[data.run[row]]];
  const line = (tag, name, cells) =>
    html(
      "tr",
      {},
      cell(tag, name),
      ...cells.map(([text, style = ""]) => cell(tag, text, `n ${style}`)),
    );
  const blanks = constraints.length ? [[""], [""]] : [];

  function entry(index, constraint) {
    const column = data.columns[index];
    const value = column.values[row];
    const error = column.errors?.[row];
    const interval = error ? ` ± ${formatted(INTERVAL * error, {}, 2)}` : "";
    return line("td", column.name, [
      [withUnits(value, column) + interval, column.role === "objective" ? "best" : ""],
      ...(constraint ? marginCells(value, column, constraint) : blanks),
      ...(initial ? changeCells(value, column, decoded(column, initial[index])) : []),
    ]);
  }

  function group(title, entries, limitHeadings = blanks) {
    const headings = [["Value"], ...limitHeadings, ...(initial ? [["Initial"], ["Change"]] : [])];
    return entries.length ? [html("tbody", {}, line("th", title, headings), ...entries)] : [];
  }

  const limited = new Set(constraints.map(({ column }) => column));
  const ofRole = (wanted) =>
    data.columns.flatMap(({ role }, index) =>
      role === wanted && !(role === "response" && limited.has(index)) ? [entry(index)] : [],
    );
  const limits = constraints.map((constraint) => entry(constraint.column, constraint));
  return html(
    "table",
    { class: "dense" },
    ...group("Objective", ofRole("objective")),
    ...group("Constraint", limits, [["Limit"], ["Margin"]]),
    ...group("Variable", ofRole("variable")),
    ...group("Output", ofRole("response")),
  );
}

/** Which other designs differ from this one by less than their errors, in all that scatters. */
function alikeNote(row) {
  const noisy = objectives.filter(({ errors }) => errors?.[row]);
  const isNear = (other) => (column) =>
    Math.abs(column.values[other] - column.values[row]) <=
    INTERVAL * Math.hypot(column.errors[other], column.errors[row]);
  const alike = allRows.filter((other) => other !== row && noisy.every(isNear(other)));
  if (!noisy.length || !alike.length) return "";
  const more = alike.length > 8 ? ` and ${alike.length - 8} more` : "";
  const [names, others] = [noisy.map(({ name }) => name), alike.slice(0, 8).map(designName)];
  const text = `In ${names.join(" and ")}, it cannot be told from ${others.join(", ")}${more}.`;
  return html("p", { class: "note" }, text);
}

function setUpDetail(target) {
  listeners.push(() => {
    const row = view.focus;
    byId("focus").textContent = row === undefined ? "" : `${designName(row)} in full`;
    if (row === undefined)
      return target.replaceChildren(
        view.passing.size ? "Pick a design to see it in full." : "No design is within the limits.",
      );
    const star = html("span", { class: "star" }, row === view.best ? "★ " : "");
    const rank = view.isRanked
      ? html("span", { class: "muted" }, ` rank ${rankColumn.values[row]}`)
      : "";
    const outside = view.passing.has(row) ? "" : html("span", { class: "worse" }, ` ${OUTSIDE}`);
    target.replaceChildren(
      html("h3", {}, star, designName(row), rank, outside),
      html("div", { class: "scroll" }, detailTable(row)),
      alikeNote(row),
    );
  });
}
