// Start the views that this report has.

if (allRows.length) {
  setUpToolbar();
  setUpAxisMenus(byId("axes"));
  setUpPriorities(byId("priorities"));
  setUpDetail(byId("detail"));
  setUpTable(byId("designs"));
  readAddress();
  setUpParallel(byId("parallel"));
  setUpScatter(byId("scatter"));
  setUpAddress();
}
if (byId("convergence")) drawConvergence(byId("convergence"));
if (byId("failures")) drawFailures(byId("failures"));
// On paper, a table's head is repeated on each page.
for (const table of document.querySelectorAll("table:not(#explore *, :has(thead))"))
  if (table.rows[0]?.querySelector("th")) table.createTHead().append(table.rows[0]);
document.body.classList.add("ready");
