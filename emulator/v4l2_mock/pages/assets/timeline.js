// The timeline of all nodes: zooming, moving, and finding what is under the pointer.

const SHORTEST_VIEW = 1e-4;
const REACH = 5; // pixels, within which the pointer is on a mark, and a drag is a click

class Timeline {
  // `onPick` is given the number of a line.
  constructor(trace, onPick) {
    this.trace = trace;
    this.onPick = onPick;
    const margin = Math.max((trace.end - trace.start) * 0.01, SHORTEST_VIEW);
    this.whole = { from: trace.start - margin, to: trace.end + margin };
    this.view = this.whole;
    this.lanes = new Map();
    this.cursorTime = null;
    this.drag = null;

    this.axis = element("canvas", { class: "axis" });
    this.cursor = element("div", { class: "cursor", hidden: "" });
    this.band = element("div", { class: "band", hidden: "" });
    this.tip = element("div", { class: "tip", hidden: "" });
    this.range = element("output", { class: "range" });
    const label = "Timeline. Plus and minus zoom, the arrows move, and 0 shows all.";
    this.chart = element("div", { class: "chart", tabindex: 0, role: "group", "aria-label": label }, this.axis);
    for (const node of trace.nodes) this.addNode(node);
    this.chart.append(element("div", { class: "overlay" }, this.band, this.cursor));
    this.element = element("div", { class: "timeline" }, this.toolbar(), this.chart, this.tip);
    this.listen();
  }

  toolbar() {
    return element(
      "div",
      { class: "toolbar" },
      element("h3", {}, "Timeline"),
      element("span", { class: "hint" }, "Click to find a call. Drag to zoom."),
      this.range,
      button("\u2190", "Earlier", () => this.move(-0.25)),
      button("\u2192", "Later", () => this.move(0.25)),
      button("\u2212", "Zoom out", () => this.zoom(2)),
      button("+", "Zoom in", () => this.zoom(0.5)),
      button("All", "Show all", () => this.show(this.whole)),
    );
  }

  addNode(node) {
    const name = visible(node.name);
    this.chart.append(element("div", { class: "node-title" }, element("strong", {}, name), ` ${node.summary}`));
    for (const lane of lanesOf(node, this.trace)) {
      const canvas = element("canvas", { role: "img", "aria-label": `${name} ${lane.name}` });
      this.lanes.set(canvas, { ...lane, node });
      this.chart.append(element("div", { class: "lane-name" }, lane.name), canvas);
    }
  }

  listen() {
    const [zoomIn, zoomOut] = [() => this.zoom(0.5), () => this.zoom(2)];
    bindKeys(this.chart, {
      "+": zoomIn,
      "=": zoomIn,
      "-": zoomOut,
      0: () => this.show(this.whole),
      ArrowLeft: () => this.move(-0.25),
      ArrowRight: () => this.move(0.25),
    });
    this.chart.addEventListener("wheel", (event) => this.onWheel(event), { passive: false });
    this.chart.addEventListener("pointerdown", (event) => this.onPress(event));
    this.chart.addEventListener("pointermove", (event) => this.onMove(event));
    this.chart.addEventListener("pointerup", (event) => this.onRelease(event));
    this.chart.addEventListener("lostpointercapture", () => this.endDrag());
    this.chart.addEventListener("pointerleave", () => (this.tip.hidden = true));
    new ResizeObserver(() => this.paint()).observe(this.chart);
    matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => this.paint());
  }

  get seconds() {
    return this.view.to - this.view.from;
  }

  timeAt(event) {
    const { left, width } = this.axis.getBoundingClientRect();
    return this.view.from + clamp((event.clientX - left) / width, 0, 1) * this.seconds;
  }

  shareAt(time) {
    return (time - this.view.from) / this.seconds;
  }

  isInView(time) {
    return time !== null && time >= this.view.from && time <= this.view.to;
  }

  show({ from, to }) {
    const seconds = clamp(to - from, SHORTEST_VIEW, this.whole.to - this.whole.from);
    const start = clamp(from, this.whole.from, this.whole.to - seconds);
    this.view = { from: start, to: start + seconds };
    this.paint();
  }

  zoom(factor, around = this.isInView(this.cursorTime) ? this.cursorTime : this.view.from + this.seconds / 2) {
    const seconds = Math.max(this.seconds * factor, SHORTEST_VIEW);
    const from = around - this.shareAt(around) * seconds;
    this.show({ from, to: from + seconds });
  }

  move(share) {
    this.show({ from: this.view.from + share * this.seconds, to: this.view.to + share * this.seconds });
  }

  pointAt(time) {
    this.cursorTime = time;
    if (this.isInView(time)) this.placeCursor();
    else this.move(this.shareAt(time) - 0.5);
  }

  placeCursor() {
    this.cursor.hidden = !this.isInView(this.cursorTime);
    this.cursor.style.left = `${100 * this.shareAt(this.cursorTime)}%`;
  }

  paint() {
    const width = this.axis.clientWidth;
    if (!width) return; // it is in a finding that is closed
    const { from, to } = this.view;
    const scale = { width, end: this.trace.end, x: (time) => ((time - from) / (to - from)) * width };
    const style = getComputedStyle(this.chart);
    paintAxis(this.axis, from, to, scale, style);
    for (const [canvas, lane] of this.lanes) paintLane(canvas, lane, scale, style);
    const digits = this.seconds < 0.05 ? 6 : 3;
    this.range.textContent = `${Math.max(from, 0).toFixed(digits)} to ${to.toFixed(digits)} s`;
    this.placeCursor();
  }

  // A plain wheel is left to scroll the page.
  onWheel(event) {
    const sideways = event.shiftKey || Math.abs(event.deltaX) > Math.abs(event.deltaY);
    if (event.ctrlKey || event.metaKey) this.zoom(2 ** (event.deltaY / 200), this.timeAt(event));
    else if (sideways) this.move((event.deltaX || event.deltaY) / this.axis.clientWidth);
    else return;
    event.preventDefault();
  }

  onPress(event) {
    if (event.button !== 0 || !(event.target instanceof HTMLCanvasElement)) return;
    this.drag = { x: event.clientX, time: this.timeAt(event), lane: this.lanes.get(event.target) };
    this.chart.setPointerCapture(event.pointerId);
  }

  draggedTo(event) {
    if (!this.drag || Math.abs(event.clientX - this.drag.x) <= REACH) return null;
    const times = [this.drag.time, this.timeAt(event)];
    return { from: Math.min(...times), to: Math.max(...times) };
  }

  onMove(event) {
    const dragged = this.draggedTo(event);
    this.band.hidden = !dragged;
    if (dragged) {
      this.band.style.left = `${100 * this.shareAt(dragged.from)}%`;
      this.band.style.right = `${100 - 100 * this.shareAt(dragged.to)}%`;
    }
    this.showTip(event);
  }

  onRelease(event) {
    const dragged = this.draggedTo(event);
    if (dragged) this.show(dragged);
    else if (this.drag) this.onPick(this.lineAt(this.drag.lane, this.drag.time));
    this.endDrag();
  }

  endDrag() {
    this.drag = null;
    this.band.hidden = true;
  }

  showTip(event) {
    const [lane, time] = [this.lanes.get(event.target), this.timeAt(event)];
    const row = lane && this.markAt(lane, time);
    const text = row ? [...remarksOn(row), ...row.rules, row.text].join(" \u00b7 ") : this.spanAt(lane, time)?.label;
    this.tip.hidden = !text;
    if (!text) return;
    this.tip.textContent = visible(text.slice(0, 300));
    this.tip.style.top = `${event.clientY + 16}px`;
    this.tip.style.left = `${clamp(event.clientX + 12, 0, innerWidth - this.tip.offsetWidth - 24)}px`;
  }

  // Later layers are painted on top, and so are found first.
  markAt(lane, time) {
    const reach = (REACH * this.seconds) / this.axis.clientWidth;
    const candidates = lane.layers.map((layer) => nearestRow(layer.rows, time));
    return candidates.findLast((row) => Math.abs(row.time - time) <= reach);
  }

  spanAt(lane, time) {
    return lane?.spans.findLast((span) => span.start <= time && time <= (span.end ?? this.trace.end));
  }

  // A wait leads to its own line. Elsewhere the reader wants the calls at that time.
  lineAt(lane, time) {
    if (!lane) return nearestRow(this.trace.rows, time).line;
    const found = lane.name === "waits" ? this.spanAt(lane, time) : this.markAt(lane, time);
    return (found ?? nearestRow(lane.node.rows.length ? lane.node.rows : this.trace.rows, time)).line;
  }
}

function nearestRow(rows, time) {
  return rows.reduce((best, row) => (Math.abs(row.time - time) < Math.abs(best.time - time) ? row : best));
}
