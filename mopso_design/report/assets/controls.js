// Weights and limits, the list of what is chosen, and the toolbar.

function setUpPriorities(target) {
  if (allRows.length < 2 || !data.feasible) return;
  const others = data.columns.filter(
    (column) => column.role !== "objective" && column.high >= column.low,
  );
  const [rows, added] = [new Map(), html("div")];
  function rowOf(column) {
    if (!rows.has(column)) {
      const controls = column.options ? optionBoxes(column) : limitBoxes(column);
      rows.set(column, added.appendChild(priority(column, controls)));
    }
    return rows.get(column);
  }
  objectives.forEach((column, index) =>
    rows.set(column, priority(column, [...weightSlider(column, index), ...limitBoxes(column)])),
  );
  const help = "A slider is a weight. The two boxes take the lowest and the highest value allowed.";
  const heading = [html("h3", {}, "Weights and limits"), html("p", { class: "note" }, help)];
  target.append(...heading, ...rows.values(), added);
  if (others.length)
    target.append(limitMenu(others, (column) => rowOf(column).querySelector("input").focus()));
  listeners.push(() => [...state.ranges.keys(), ...state.options.keys()].forEach(rowOf));
}

/** Draw a control now, and after every change. */
function follow(listener) {
  listeners.push(listener);
  listener();
}

function priority(column, controls) {
  const name = html("span", { class: "name" }, column.label);
  return html("div", { class: `priority ${column.role}` }, name, ...controls);
}

/** Keys step through a closed menu and change it each time, so they add only with Enter. */
function limitMenu(columns, onAdd) {
  let isByKey = false;
  function add() {
    const column = columns[menu.value];
    menu.value = "";
    if (column) onAdd(column);
    else menu.focus();
  }
  const menu = html(
    "select",
    {
      "aria-label": "Add a limit",
      onpointerdown: () => (isByKey = false),
      onchange: () => isByKey || add(),
      onkeydown(event) {
        isByKey = true;
        if (event.key !== "Enter" || !menu.value) return;
        event.preventDefault();
        add();
      },
    },
    new Option("Add a limit on…", ""),
    ...columns.map((column, index) => new Option(column.name, index)),
  );
  return html("div", { class: "add" }, menu, html("button", { onclick: add }, "Add"));
}

function weightSlider(column, index) {
  const weight = html("output");
  const slider = html("input", {
    type: "range",
    min: 0,
    max: 5,
    step: 0.1,
    "aria-label": `Weight of ${column.name}`,
    oninput: () => preview(() => (state.weights[index] = slider.valueAsNumber)),
    onchange: () => recordStep(slider),
    // A swipe that starts on the slider moves it before the browser decides to scroll.
    onpointercancel: readAddress,
  });
  follow(() => (slider.value = weight.value = state.weights[index]));
  return [slider, weight];
}

/** These are text boxes, as a number box drops the comma of "30,5" and follows the mouse wheel. */
function limitBoxes(column) {
  const OPEN = [-Infinity, Infinity];
  const problem = html("span", { class: "worse problem", role: "alert" });
  const boxes = ["Lowest", "Highest"].map((end, side) => {
    const limit = () => (state.ranges.get(column) ?? OPEN)[side];
    const read = () => (box.value.trim() ? parsed(box.value, column) : OPEN[side]);
    const box = html("input", {
      type: "text",
      inputmode: column.low < 0 ? "text" : "decimal", // A phone's number pad has no minus.
      autocomplete: "off",
      placeholder: formatted(side ? column.high : column.low, column),
      "aria-label": `${end} ${column.name}`,
      oninput() {
        box.ariaInvalid = Number.isNaN(read());
        if (Number.isNaN(read())) return;
        const range = [...(state.ranges.get(column) ?? OPEN)];
        range[side] = read();
        change(() => setRange(column, ...range), box);
      },
      onchange() {
        if (Number.isNaN(read()))
          problem.textContent = `“${box.value}” is not a number. Write it as in 1250.5.`;
      },
    });
    follow(() => {
      if (read() !== limit()) box.value = Number.isFinite(limit()) ? limit() : "";
      [box.ariaInvalid, problem.textContent] = [false, ""];
    });
    return box;
  });
  return [...boxes, problem];
}

function optionBoxes(column) {
  const ticked = () => column.options.filter((_, index) => boxes[index].checked);
  const onchange = () => change(() => setOptions(column, ticked()));
  const boxes = column.options.map(() => html("input", { type: "checkbox", onchange }));
  follow(() =>
    column.options.forEach((option, index) => {
      boxes[index].checked = state.options.get(column)?.has(option) ?? true;
    }),
  );
  const labels = boxes.map((box, index) => html("label", {}, box, ` ${column.options[index]}`));
  return [html("div", { class: "options" }, ...labels)];
}

/** Each part of the selection as [its text, how to remove it]. */
function selectionInWords() {
  const limit = (column, text, limits) => {
    const count = column.values.filter((value) => value === null).length;
    const effect = column.optional ? "does not apply to" : "also excludes";
    const blanks = count ? ` (${effect} ${counted(count, "design")} without ${column.name})` : "";
    return [text + blanks, () => limits.delete(column)];
  };
  const { ranges, options, box, group, picked } = state;
  const outside = [...picked].filter((row) => !view.passing.has(row));
  const kept = outside.length ? ` (${OUTSIDE}, but kept: ${designList(outside)})` : "";
  return [
    ...[...ranges].map(([column, range]) => limit(column, rangeInWords(column, ...range), ranges)),
    ...[...options].map(([column, set]) =>
      limit(column, `${column.name} is ${[...set].join(" or ") || "none of its options"}`, options),
    ),
    box && [`Inside the box: ${designList(box, 12) || "none"}`, () => (state.box = null)],
    group && [`At the limit ${group.name}`, () => (state.group = null)],
    picked.size && [`Shortlist: ${designList(picked)}${kept}`, () => picked.clear()],
  ].filter(Boolean);
}

function weightsInWords() {
  if (!view.isRanked) return "All weights are 0, so no design is ranked. Raise a weight.";
  if (!data.feasible || objectives.length < 2) return "";
  const weights = objectives.map(({ name }, index) => `${name} ${state.weights[index]}`);
  return `Weights: ${weights.join(", ")}.`;
}

function chip([text, remove]) {
  function onclick() {
    change(remove);
    byId("undo").focus({ preventScroll: true });
  }
  const button = html("button", { class: "screen-only", title: "Remove", onclick }, "×");
  button.ariaLabel = `Remove: ${text}`;
  return html("span", { class: "chip" }, text, button);
}

function setUpToolbar() {
  byId("reset").onclick = () => change(() => Object.assign(state, emptySelection()));
  byId("download").onclick = downloadSelection;
  for (const group of groups)
    group.button.onclick = () => {
      change(() => (state.group = group));
      goTo(byId("explore"));
    };
  listeners.push(() => {
    const chips = selectionInWords().map(chip);
    const words = html(
      "span",
      {},
      weightsInWords(),
      chips.length ? "" : " No limits are set here.",
    );
    byId("state").replaceChildren(words, ...chips);
    byId("count").textContent = `${view.selected.size} of ${allRows.length} selected`;
    byId("reset").disabled = !chips.length;
    byId("download").disabled = !view.selected.size;
  });
}
