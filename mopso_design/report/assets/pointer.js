// Mouse and touch: which point of a chart is meant, and what is a click, a drag or a swipe.

/** In pixels. A shorter movement is a click. */
const LEAST_DRAG = 8;
/** How many pixels from a point's centre a pointer still means that point. */
const REACH = { mouse: 8, touch: 20 };

const fingerSelects = () => byId("finger").checked;

/** Plotly takes every swipe for a drag, so it sees only the touches that `isWanted` allows. */
function letSwipesScroll(target, isWanted = () => false) {
  const withhold = (event) => isWanted() || event.stopPropagation();
  target.addEventListener("touchstart", withhold, { capture: true, passive: true });
}

/**
 * The points within reach, nearest first. Those of the front, which have a `row`, hide all others.
 * Plotly's own search prefers the smaller of two markers, even when it lies underneath.
 */
function pointsAt(target, { clientX, clientY, pointerType }) {
  const area = target.querySelector(".nsewdrag").getBoundingClientRect();
  const share = ({ type, range: [from, to] }, value) =>
    ((type === "log" ? Math.log10(value) : value) - from) / (to - from);
  const found = [];
  for (const trace of target.data.filter(({ visible }) => visible !== "legendonly"))
    trace.x.forEach((x, index) => {
      if (x === null || trace.y[index] === null) return;
      const across = area.left + area.width * share(target.layout.xaxis, x);
      const down = area.bottom - area.height * share(target.layout.yaxis, trace.y[index]);
      const distance = Math.hypot(across - clientX, down - clientY);
      if (distance <= (REACH[pointerType] ?? REACH.mouse))
        found.push({ trace, index, distance, row: trace.customdata?.[index] });
    });
  const front = found.filter(({ row }) => row !== undefined);
  // Of points that coincide, the one drawn last is on top.
  return (front.length ? front : found).reverse().sort((a, b) => a.distance - b.distance);
}

/**
 * Show a tooltip for the point under the pointer, and pass a clicked design's row to `onPick`.
 * Returns the latest press, with the `width` and `height` that it has covered.
 */
function describePoints(target, onPick = () => {}) {
  const tooltip = target.appendChild(html("div", { class: "hovertext", hidden: "" }));
  const press = { start: null, width: 0, height: 0 };
  const isOnPlot = (event) => event.target.matches(".nsewdrag, canvas");
  // In depth, only Plotly knows which point is in front.
  let [hoveredInDepth, lastEvent] = [[], null];
  const meant = (event) => (target.layout.scene ? hoveredInDepth : pointsAt(target, event));

  const top = () => target.getBoundingClientRect().top;
  let topWhenShown = 0;

  function show([point, ...others], { clientX, clientY }) {
    tooltip.hidden = !point;
    if (!point) return;
    topWhenShown = top();
    const [heading, ...lines] = point.trace.describe(point.index);
    const covered = others.filter(
      ({ row, distance }) => row !== point.row && distance - point.distance < 1,
    );
    if (covered.length)
      lines.push(`Also here: ${designList(new Set(covered.map(({ row }) => row)), 8)}`);
    tooltip.replaceChildren(html("b", {}, heading), ...lines.map((line) => html("div", {}, line)));
    const beside = (at, size, room) =>
      `${Math.max(0, at + 14 + size < room ? at + 14 : at - 14 - size)}px`;
    tooltip.style.left = beside(clientX, tooltip.offsetWidth, innerWidth);
    tooltip.style.top = beside(clientY, tooltip.offsetHeight, innerHeight);
  }

  // Plotly covers the page during a press, so these listen on the window.
  addEventListener("pointerdown", (event) => {
    const isOurs = target.contains(event.target) && isOnPlot(event) && event.button === 0;
    Object.assign(press, { start: isOurs ? event : null, width: 0, height: 0 });
    [tooltip.hidden, lastEvent] = [true, null];
  });
  addEventListener("pointermove", (event) => {
    lastEvent = event;
    if (!press.start)
      return show(target.contains(event.target) && isOnPlot(event) ? meant(event) : [], event);
    press.width = Math.max(press.width, Math.abs(event.clientX - press.start.clientX));
    press.height = Math.max(press.height, Math.abs(event.clientY - press.start.clientY));
  });
  addEventListener("pointerup", () => {
    const { start, width, height } = press;
    press.start = null;
    if (!start || Math.max(width, height) >= LEAST_DRAG) return;
    const points = meant(start);
    show(points, start);
    // Plotly must finish with the press before the chart is drawn again.
    if (points[0]?.row !== undefined) setTimeout(onPick, 0, points[0].row);
  });
  addEventListener("pointercancel", () => (press.start = null));
  addEventListener("scroll", () => (tooltip.hidden ||= Math.abs(top() - topWhenShown) > 2));
  target.on("plotly_hover", ({ points: [{ data: trace, pointNumber: index }] }) => {
    hoveredInDepth = [{ trace, index, row: trace.customdata?.[index] }];
    // After a click, Plotly reports a point of the traces as they were, so wait for a movement.
    if (lastEvent) show(hoveredInDepth, lastEvent);
  });
  target.on("plotly_unhover", () => target.layout.scene && show((hoveredInDepth = []), {}));
  return press;
}

/** The part of Explore that the reader is working in. */
let partInUse = null;
for (const type of ["pointerdown", "keydown"])
  addEventListener(type, ({ target }) => (partInUse = target.closest?.(".steady")), true);

/** Text that grows or shrinks above that part must not move it under the pointer. */
function withoutJumping(draw) {
  const top = () => partInUse?.getBoundingClientRect().top ?? 0;
  const before = top();
  draw();
  if (top() !== before) scrollBy(0, top() - before);
}
