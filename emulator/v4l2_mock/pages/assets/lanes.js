// The lanes of a node's timeline, and painting one. A lane has spans, and marks that each stand for a row.

const LANE_HEIGHT = 20;
const MOST_LEVELS = 4;

function lanesOf(node, trace) {
  const marks = (tone, isMarked, width = 1, label = null) => ({ tone, width, label, rows: node.rows.filter(isMarked) });
  const ofKind = (kind) => (row) => row.kind === kind;
  const lane = (name, spans, ...layers) => ({ name, spans, layers: layers.filter((layer) => layer.rows.length) });
  const stacked = (name, spans) => levelsOf(spans).map((level) => lane(name, level));
  const isCall = (row) => row.kind !== "event" && row.kind !== "blocked";
  const takesNoSignal = node.name.startsWith("media") && node.signal.every((span) => span.tone === "unknown");
  const lanes = [
    lane("signal", takesNoSignal ? [] : node.signal),
    ...stacked("stream", node.streams),
    lane(
      "frames",
      node.streams.length ? [...trace.cuts, ...node.silences] : [],
      marks("good", isFrame),
      marks("warning", (row) => row.lost > 0, 3),
      marks("bad", ofKind("flagged"), 3),
    ),
    ...stacked("waits", node.waits),
    lane("calls", trace.cuts, marks("unknown", isCall)),
    lane("errors", [], marks("bad", ofKind("error"), 3, (row) => row.errno)),
    lane("rules", [], marks("rule", (row) => row.rules.length > 0, 3, (row) => row.rules.join(" "))),
  ];
  return lanes.filter((each) => each.spans.length || each.layers.length);
}

// Spans that overlap go on levels of their own.
function levelsOf(spans) {
  const levels = [];
  for (const span of spans) {
    const free = levels.find((level) => level.at(-1).end <= span.start);
    if (free) free.push(span);
    else if (levels.length < MOST_LEVELS) levels.push([span]);
    else levels.at(-1).push(span);
  }
  return levels;
}

// `scale` has the `width` in pixels, the `x` of a time, and the `end` of the trace.
function paintLane(canvas, lane, scale, style) {
  const context = clearedContext(canvas, scale.width, style);
  for (const span of lane.spans) paintSpan(context, span, scale, style);
  for (const layer of lane.layers) paintMarks(context, layer, scale, style);
}

function clearedContext(canvas, width, style) {
  canvas.width = Math.round(width * devicePixelRatio);
  canvas.height = Math.round(LANE_HEIGHT * devicePixelRatio);
  const context = canvas.getContext("2d");
  context.scale(devicePixelRatio, devicePixelRatio);
  context.font = `11px ${style.fontFamily}`;
  context.textBaseline = "middle";
  return context;
}

function paintSpan(context, span, scale, style) {
  const left = Math.max(scale.x(span.start), -2);
  const right = Math.min(scale.x(span.end ?? scale.end), scale.width);
  if (right < left) return;
  context.fillStyle = style.getPropertyValue(`--${span.tone}-wash`);
  context.fillRect(left, 2, right - left, LANE_HEIGHT - 4);
  context.fillStyle = style.getPropertyValue(`--${span.tone}`);
  context.fillRect(left, 2, 2, LANE_HEIGHT - 4);
  context.fillStyle = style.color;
  paintLabel(context, span.label, left + 7, right - 3);
}

function paintMarks(context, layer, scale, style) {
  const shown = [];
  for (const row of layer.rows) {
    const x = Math.round(scale.x(row.time));
    if (x >= 0 && x <= scale.width && x !== shown.at(-1)?.x) shown.push({ x, row });
  }
  context.fillStyle = style.getPropertyValue(`--${layer.tone}`);
  const inset = layer.width > 1 ? 2 : 5;
  shown.forEach(({ x, row }, index) => {
    context.fillRect(x - (layer.width >> 1), inset, layer.width, LANE_HEIGHT - 2 * inset);
    if (layer.label) paintLabel(context, layer.label(row), x + 6, (shown[index + 1]?.x ?? scale.width) - 4);
  });
}

function paintLabel(context, label, left, right) {
  const room = right - left;
  if (room < 30) return;
  let text = visible(label.slice(0, 200));
  while (context.measureText(text).width > room) text = `${text.slice(0, -2)}\u2026`;
  context.fillText(text, left, LANE_HEIGHT / 2 + 0.5);
}

// Round times, far enough apart for their labels.
function paintAxis(canvas, from, to, scale, style) {
  const context = clearedContext(canvas, scale.width, style);
  const wanted = ((to - from) * 70) / scale.width;
  const power = 10 ** Math.floor(Math.log10(wanted));
  const step = [1, 2, 5, 10].map((factor) => factor * power).find((each) => each >= wanted);
  const digits = Math.max(0, -Math.floor(Math.log10(step) + 1e-9));
  context.fillStyle = style.getPropertyValue("--faint");
  for (let count = Math.max(Math.ceil(from / step), 0); count * step <= to; count++) {
    const [x, text] = [Math.round(scale.x(count * step)), `${(count * step).toFixed(digits)} s`];
    context.fillRect(x, 4, 1, LANE_HEIGHT - 4);
    if (x + 4 + context.measureText(text).width < scale.width) context.fillText(text, x + 4, LANE_HEIGHT / 2);
  }
}
