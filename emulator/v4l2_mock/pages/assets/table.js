// The table of calls. Only the rows in sight exist as elements, so its speed does not depend on their number.

const ROW_HEIGHT = 22;
const ROWS_IN_SIGHT = 16;
const TALLEST = 8e6; // pixels; browsers lay out nothing much taller

const SHOWINGS = {
  "All lines": () => true,
  "No streaming or routine": (row) => isProblem(row) || !isRoutine(row),
  "Problems and events": isProblem,
  Errors: (row) => row.kind === "error",
  "Every errno": (row) => row.errno !== null,
  Rules: (row) => row.rules.length > 0,
  Frames: isFrame,
};

let tablesMade = 0;

function isRoutine(row) {
  return row.kind === "routine" || row.kind === "frame" || (row.kind === "call" && row.text.startsWith("QBUF"));
}

// Every word must occur in a row, except that one after a minus must not.
function searchFor(query) {
  const words = query.toLowerCase().split(/\s+/).filter(Boolean);
  const tests = words.map((word) => (/^-./.test(word) ? [word.slice(1), false] : [word, true]));
  return (row) => tests.every(([word, isWanted]) => searchTextOf(row).includes(word) === isWanted);
}

function searchTextOf(row) {
  row.searchText ??= visible([row.caller, row.node, row.text, ...row.rules, ...remarksOn(row)].join(" ")).toLowerCase();
  return row.searchText;
}

function badgesOf(row) {
  return [
    ...remarksOn(row).map((remark) => element("span", { class: "badge" }, remark)),
    ...row.rules.map((rule) => element("code", { class: "rule" }, visible(rule))),
  ];
}

// An errno at the end stays in sight, however long the rest is.
function textOf(row) {
  const result = row.errno && row.text.endsWith(` = ${row.errno}`) ? ` = ${row.errno}` : "";
  const rest = row.text.slice(0, row.text.length - result.length);
  return [element("span", { class: "text" }, visible(rest)), visible(result)];
}

function rowElement(role, time, caller, node, ...call) {
  const cell = (name, ...content) => element("div", { role, class: name }, ...content);
  const cells = [cell("time", time), cell("caller", caller), cell("node", node), cell("call", ...call)];
  return element("div", { role: "row" }, ...cells);
}

class CallTable {
  // `onSelect` is given a row.
  constructor(trace, onSelect) {
    this.trace = trace;
    this.onSelect = onSelect;
    this.rows = trace.rows;
    this.selected = null;
    this.selectedId = `selected-${++tablesMade}`;

    const hint = "Filter: DQBUF -EAGAIN";
    this.query = element("input", { type: "search", placeholder: hint, "aria-label": "Filter", spellcheck: false });
    const nodeNames = trace.nodes.map((node) => visible(node.name));
    this.nodeChoice = this.choice("Node", ["All nodes", ...nodeNames]);
    this.showing = this.choice("Show", Object.keys(SHOWINGS));
    this.count = element("output", { class: "count" });
    this.body = element("div", { class: "rows", role: "rowgroup" });
    this.extent = element("div", {}, this.body);
    this.scroller = element("div", { class: "scroller", tabindex: -1 }, this.extent);
    const header = rowElement("columnheader", "time", "process", "node", "call");
    this.grid = element("div", { role: "grid", tabindex: 0, "aria-label": "Calls" }, header, this.scroller);
    this.detail = element("div", { class: "detail" }, "Select a line to see all of it.");
    this.element = element("div", { class: "calls" }, this.toolbar(), this.grid, this.detail);
    this.listen();
  }

  choice(label, names) {
    return element("select", { "aria-label": label }, ...names.map((name) => element("option", {}, name)));
  }

  toolbar() {
    return element(
      "div",
      { class: "toolbar" },
      element("h3", {}, "Calls"),
      this.query,
      this.nodeChoice,
      this.showing,
      this.count,
      button("\u2191 Problem", "Previous problem", () => this.stepToProblem(-1)),
      button("\u2193 Problem", "Next problem", () => this.stepToProblem(1)),
    );
  }

  listen() {
    for (const control of [this.query, this.nodeChoice, this.showing]) {
      control.addEventListener("input", () => this.filter());
    }
    this.scroller.addEventListener("scroll", () => this.render());
    this.body.addEventListener("click", (event) => {
      const place = event.target.closest("[role=row]")?.dataset.place;
      if (place) this.select(Number(place));
    });
    bindKeys(this.grid, {
      ArrowUp: () => this.step(-1),
      ArrowDown: () => this.step(1),
      PageUp: () => this.step(-ROWS_IN_SIGHT),
      PageDown: () => this.step(ROWS_IN_SIGHT),
      Home: () => this.select(0),
      End: () => this.select(this.rows.length - 1),
      n: () => this.stepToProblem(1),
      p: () => this.stepToProblem(-1),
    });
  }

  filter() {
    const rows = this.trace.nodes[this.nodeChoice.selectedIndex - 1]?.rows ?? this.trace.rows;
    this.rows = rows.filter(SHOWINGS[this.showing.value]).filter(searchFor(this.query.value));
    this.count.textContent = `${figure(this.rows.length)} of ${figure(this.trace.rows.length)} lines`;
    this.grid.setAttribute("aria-rowcount", this.rows.length + 1);
    const height = clamp(this.trace.rows.length, 2, ROWS_IN_SIGHT) * ROW_HEIGHT;
    this.scroller.style.height = this.body.style.height = `${height}px`;
    this.extent.style.height = `${clamp(this.rows.length * ROW_HEIGHT, height, TALLEST)}px`;
    this.scrollTo(this.selectedPlace - ROWS_IN_SIGHT / 2);
  }

  // -1 if no row is selected, or the filter hides it.
  get selectedPlace() {
    const place = this.selected ? placeOfLine(this.rows, this.selected.line) : -1;
    return this.rows[place] === this.selected ? place : -1;
  }

  get pixelsPerRow() {
    const rowsOutOfSight = this.rows.length - ROWS_IN_SIGHT;
    return Math.min(ROW_HEIGHT, (TALLEST - ROWS_IN_SIGHT * ROW_HEIGHT) / Math.max(rowsOutOfSight, 1));
  }

  get firstInSight() {
    return Math.round(Math.max(this.scroller.scrollTop, 0) / this.pixelsPerRow);
  }

  scrollTo(place) {
    this.scroller.scrollTop = place * this.pixelsPerRow;
    this.render();
  }

  render() {
    const first = this.firstInSight;
    const made = this.rows.slice(first, first + ROWS_IN_SIGHT).map((row, index) => this.rowFor(row, first + index));
    this.body.replaceChildren(...(made.length ? made : [element("p", { class: "totals" }, "No line matches.")]));
    this.grid.setAttribute("aria-activedescendant", this.selectedId);
  }

  rowFor(row, place) {
    const call = [...textOf(row), ...badgesOf(row)];
    const made = rowElement("gridcell", row.time.toFixed(6), visible(row.caller), visible(row.node), ...call);
    made.className = row.lost ? "flagged" : row.kind;
    made.dataset.place = place;
    made.ariaRowIndex = place + 2;
    made.ariaSelected = row === this.selected;
    if (row === this.selected) made.id = this.selectedId;
    return made;
  }

  select(place) {
    const row = this.rows[place];
    if (!row) return;
    this.selected = row;
    const where = `Line ${figure(row.line)}, at ${row.time.toFixed(6)} s: ${visible(`${row.caller} ${row.node}`)}`;
    const heading = element("div", { class: "where" }, where, ...badgesOf(row));
    this.detail.replaceChildren(heading, element("code", {}, visible(row.text)));
    this.scrollTo(clamp(this.firstInSight, place - ROWS_IN_SIGHT + 1, place));
    this.onSelect(row);
  }

  selectInTheMiddle(place) {
    this.scrollTo(place - ROWS_IN_SIGHT / 2);
    this.select(place);
  }

  step(count) {
    const from = this.selectedPlace;
    this.select(from < 0 ? this.firstInSight : clamp(from + count, 0, this.rows.length - 1));
  }

  stepToProblem(direction) {
    const from = this.selected?.line ?? (direction > 0 ? 0 : Infinity);
    const isAhead = (row) => (row.line - from) * direction > 0 && isProblem(row);
    const place = direction > 0 ? this.rows.findIndex(isAhead) : this.rows.findLastIndex(isAhead);
    if (place >= 0) this.selectInTheMiddle(place);
  }

  // A filter that hides the line is cleared.
  goTo(line) {
    const row = this.trace.rows[placeOfLine(this.trace.rows, line)];
    if (!this.rows.includes(row)) {
      this.query.value = "";
      this.nodeChoice.selectedIndex = this.showing.selectedIndex = 0;
      this.filter();
    }
    this.selectInTheMiddle(placeOfLine(this.rows, row.line));
  }
}
