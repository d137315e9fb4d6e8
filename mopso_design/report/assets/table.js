// The sortable table of the designs within the limits or on the shortlist, and the download of the selection.

const PAGE_ROWS = 12;
const MOST_TABLE_COLUMNS = 80;
const PRINTED = { rows: 20, characters: 98 };
const OUTSIDE = "outside the limits";

const identity = [idColumn, ...(severalRuns ? [runColumn] : [])];

function cellText(row, column) {
  const text = formatted(column.values[row], column);
  return column === rankColumn && !view.passing.has(row) ? `${text}, ${OUTSIDE}` : text;
}

function setUpTable(target) {
  const columns = [rankColumn, ...identity, ...data.columns.slice(0, MOST_TABLE_COLUMNS)];
  let page = 0;

  function heading(column) {
    const onclick = () =>
      change(() => {
        state.descending = column === state.sortedBy && !state.descending;
        state.sortedBy = column;
      });
    const button = html("button", { onclick }, column.label);
    return html("th", { class: `n ${column.role ?? ""}` }, button);
  }

  function line(row) {
    const label = `Select ${designName(row)}`;
    const box = html("input", { type: "checkbox", "aria-label": label, "data-row": row });
    box.checked = state.picked.has(row);
    const cells = columns.map((column) => html("td", { class: "n" }, cellText(row, column)));
    const style = box.checked ? "picked" : row === view.best ? "chosen" : "";
    // Marking a number to copy it ends in a click too.
    const onclick = ({ target: clicked }) =>
      (clicked === box || getSelection().isCollapsed) && togglePicked(row);
    return html("tr", { class: style, onclick }, html("td", {}, box), ...cells);
  }

  function draw(wantedPage) {
    const count = view.listed.length;
    page = Math.max(0, Math.min(wantedPage, Math.ceil(count / PAGE_ROWS) - 1));
    const [first, last] = [page * PAGE_ROWS, Math.min((page + 1) * PAGE_ROWS, count)];
    const focused = document.activeElement.dataset?.row;
    target.tBodies[0].replaceChildren(...view.listed.slice(first, last).map(line));
    target.querySelector(`[data-row="${focused}"]`)?.focus({ preventScroll: true });
    const order = state.descending ? "descending" : "ascending";
    columns.forEach((column, index) =>
      headings[index].setAttribute("aria-sort", column === state.sortedBy ? order : "none"),
    );
    const hidden = data.columns.length - MOST_TABLE_COLUMNS;
    byId("page").textContent =
      (count ? `Rows ${first + 1} to ${last} of ${count}.` : "No design is within the limits.") +
      (state.picked.size ? " The download has only the ticked rows." : "") +
      (hidden > 0 ? ` The download has ${counted(hidden, "more column")}.` : "");
    byId("previous").disabled = page === 0;
    byId("next").disabled = last >= count;
  }

  const headings = columns.map(heading);
  target.tHead.append(html("tr", {}, html("th", { "aria-label": "Shortlist" }), ...headings));
  byId("previous").onclick = () => draw(page - 1);
  byId("next").onclick = () => draw(page + 1);
  addEventListener("beforeprint", drawForPrint);
  matchMedia("print").addEventListener("change", drawForPrint);

  // A new order starts at its first page, and a design picked in a chart is shown at its own.
  let [lastOrder, lastCount] = ["", 0];
  listeners.push(() => {
    const order = view.listed.filter((row) => view.passing.has(row)).join();
    if (state.picked.size > lastCount)
      draw(Math.floor(view.listed.indexOf(view.focus) / PAGE_ROWS));
    else draw(order === lastOrder ? page : 0);
    [lastOrder, lastCount] = [order, state.picked.size];
  });
}

/** Paper does not scroll, so the columns go into as many tables as they need. */
function drawForPrint() {
  const [keys, selected] = [[rankColumn, ...identity], [...view.selected]];
  const rows = selected.slice(0, PRINTED.rows);
  const cells = (column) => rows.map((row) => cellText(row, column));
  // A heading may break after a separator, and within a very long word.
  const wordsOf = ({ label }) => label.match(/[^ _.]{1,24}[ _.]?|./gs);
  const longest = (texts) => Math.max(...texts.map((text) => text.length));
  const room = (column) =>
    3 + Math.min(longest([...wordsOf(column), ...cells(column)]), LONGEST_IN_CELL);
  const blocks = [];
  let used = Infinity;
  for (const column of data.columns) {
    used += room(column);
    if (used > PRINTED.characters) {
      blocks.push([...keys]);
      used = [...keys, column].reduce((sum, each) => sum + room(each), 0);
    }
    blocks.at(-1).push(column);
  }
  const tables = blocks.map((columns) => {
    const texts = columns.map(cells);
    const heading = (column) =>
      wordsOf(column).flatMap((word) => [html("span", {}, word), html("wbr")]);
    const head = html(
      "tr",
      {},
      ...columns.map((each) => html("th", { class: "n" }, ...heading(each))),
    );
    const body = rows.map((_, at) =>
      html("tr", {}, ...texts.map((own) => cell("td", own[at], "n"))),
    );
    return html("table", { class: "dense" }, html("thead", {}, head), html("tbody", {}, ...body));
  });
  const share =
    rows.length < selected.length ? `: the first ${rows.length} of ${selected.length}` : "";
  const heading = html("h3", {}, `Selected designs${share}`);
  byId("printed").replaceChildren(heading, ...tables);
}

function downloadSelection() {
  // As write_table marks a front whose own columns could be taken for a status.
  const marker = { label: "on_front", values: allRows.map(() => true) };
  const errors = data.columns
    .filter((column) => column.errors)
    .map(({ name, units, errors: values }) => ({
      label: `${name} (std error)${units ? ` [${units}]` : ""}`,
      values,
    }));
  const columns = [...identity, ...data.columns, ...errors, ...(data.marksDownload ? [marker] : [])];
  const lines = [
    columns.map((column) => column.label),
    ...[...view.selected].map((row) => columns.map((column) => column.values[row])),
  ];
  const text = lines.map((cells) => `${cells.map(csvCell).join(",")}\r\n`).join("");
  const mark = /[^\0-\x7f]/.test(text) ? "\ufeff" : "";
  const href = URL.createObjectURL(new Blob([mark, text], { type: "text/csv" }));
  html("a", { href, download: "selection.csv" }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
