// The state in the page's address, so that a link shows the same view and Back undoes a step.
// For example: #weight:mass=2&limit:t=,1.5&is:alloy=2024&picked=17,4&x=t&sort=cost

const AXES = ["x", "y", "z"];
const designKeys = allRows.map((row) => (severalRuns ? `${data.run[row]}.` : "") + data.ids[row]);

function stateAsAddress() {
  const [entries, initial] = [new URLSearchParams(), initialState()];
  const keysOf = (rows) => [...rows].map((row) => designKeys[row]);
  objectives.forEach(({ key }, index) => {
    if (state.weights[index] !== 1) entries.set(`weight:${key}`, state.weights[index]);
  });
  for (const [{ key }, range] of state.ranges)
    entries.set(
      `limit:${key}`,
      range.map((end) => (Number.isFinite(end) ? end : "")),
    );
  for (const [{ key }, options] of state.options) {
    for (const option of options) entries.append(`is:${key}`, option);
    if (!options.size) entries.set(`none:${key}`, "");
  }
  if (state.box) entries.set("among", keysOf(state.box));
  if (state.group) entries.set("at", state.group.name);
  if (state.picked.size) entries.set("picked", keysOf(state.picked));
  for (const axis of AXES)
    if (state.axes[axis] !== initial.axes[axis]) entries.set(axis, state.axes[axis]?.key ?? "");
  if (state.inDepth) entries.set("depth", "on");
  if (state.descending || state.sortedBy !== initial.sortedBy)
    entries.set(state.descending ? "sort:down" : "sort", state.sortedBy.key);
  return entries.toString().replaceAll("%2C", ",").replaceAll("%3A", ":");
}

/** Returns whether the entry fits this report. */
function applyEntry(key, value) {
  const [, kind, name] = key.match(/^([^:]*):?(.*)$/s);
  const named = (text, more = []) =>
    [...data.columns, idColumn, ...more].find((each) => each.key === text);
  const column = named(name);
  if (kind === "weight" && objectives.includes(column) && value >= 0 && value < Infinity) {
    state.weights[objectives.indexOf(column)] = Number(value);
  } else if (kind === "limit" && column && !column.options) {
    const [low, high] = value.split(",");
    const range = [Number(low || -Infinity), Number(high || Infinity)];
    if (range.some(Number.isNaN)) return false;
    setRange(column, ...range);
  } else if (kind === "none" && column?.options) {
    state.options.set(column, new Set());
  } else if (kind === "is" && column?.options?.includes(value)) {
    state.options.set(column, (state.options.get(column) ?? new Set()).add(value));
  } else if (key === "among" || key === "picked") {
    const rows = value ? value.split(",").map((each) => designKeys.indexOf(each)) : [];
    state[key === "among" ? "box" : "picked"] = new Set(rows.filter((row) => row >= 0));
    return !rows.includes(-1);
  } else if (key === "at") {
    state.group = groups.find((group) => group.name === value) ?? null;
    return Boolean(state.group);
  } else if (AXES.includes(key) && (named(value) || (key === "z" && !value))) {
    state.axes[key] = named(value);
  } else if (key === "depth") {
    state.inDepth = true;
  } else if (kind === "sort" && named(value, [rankColumn, runColumn])) {
    [state.sortedBy, state.descending] = [named(value, [rankColumn, runColumn]), name === "down"];
  } else {
    return Boolean(byId(key)); // A link to a section
  }
  return true;
}

/** The current entry of the browser's history, and the control that is still editing it. */
let step = { address: "", control: undefined };

function readAddress() {
  preview(() => {
    state = initialState();
    const entries = [...new URLSearchParams(location.hash.slice(1))];
    byId("misfit").hidden = entries.map((entry) => applyEntry(...entry)).every(Boolean);
    state.inDepth &&= Boolean(state.axes.z);
    step = { address: stateAsAddress() };
  });
  byId("undo").disabled = !history.state?.undo;
}

function recordStep(control) {
  const address = stateAsAddress();
  if (address === step.address) return;
  const write = control && control === step.control ? "replaceState" : "pushState";
  // `undo` is how many entries back the previous state is.
  history[write]({ undo: 1 }, "", new URL(`#${address}`, location.href));
  step = { address, control };
  byId("undo").disabled = false;
}

/** Scroll to a part of the page, and take the keyboard's focus along. */
function goTo(target) {
  target.tabIndex = -1;
  target.focus({ preventScroll: true });
  target.scrollIntoView();
}

function setUpAddress() {
  addEventListener("popstate", readAddress);
  for (const ending of ["pointerdown", "focusout"])
    addEventListener(ending, () => (step.control = undefined), true);
  byId("undo").onclick = () => history.go(-history.state.undo);
  // A link within the page keeps the address. Back then returns to the link, and undoes nothing.
  for (const link of document.querySelectorAll("main a[href^='#']"))
    link.onclick = (event) => {
      event.preventDefault();
      history.pushState({ undo: history.state?.undo && history.state.undo + 1 }, "");
      goTo(byId(link.hash.slice(1)));
    };
  if (step.address) byId("explore").scrollIntoView();
}
