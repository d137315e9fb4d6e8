// Reload the page when `report --watch` has written a newer one. A page that is opened from a file
// cannot fetch another file, but it can run one as a script. The address holds the reader's view.

const live = byId("live")?.dataset;
const POLL_MS = 1000;
/** How long the reader must have left the page alone. */
const QUIET_MS = 3000;
let [lastUse, isPressed] = [-Infinity, false];

for (const type of ["pointerdown", "pointerup", "pointercancel", "keydown", "wheel"])
  addEventListener(
    type,
    () => {
      lastUse = performance.now();
      if (type.startsWith("pointer")) isPressed = type === "pointerdown";
    },
    { capture: true, passive: true },
  );

window.reportWasWritten = (newest) => {
  if (newest === live.version || isPressed || performance.now() < lastUse + QUIET_MS) return;
  history.replaceState({ ...history.state, scrolledTo: scrollY }, "");
  location.reload();
};

if (history.state?.scrolledTo !== undefined) {
  const { scrolledTo, ...rest } = history.state;
  scrollTo({ top: scrolledTo, behavior: "instant" });
  history.replaceState(rest, "");
}

if (live)
  setInterval(() => {
    const script = document.createElement("script");
    script.src = `${live.beacon}?${Date.now()}`;
    script.onload = script.onerror = () => script.remove();
    document.head.append(script);
  }, POLL_MS);
