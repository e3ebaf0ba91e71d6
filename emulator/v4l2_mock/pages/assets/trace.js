// A trace's data, as trace_page.py packed it.

const PROBLEM_KINDS = ["error", "flagged", "blocked", "event"];

async function unpackTrace(script) {
  const bytes = Uint8Array.from(atob(script.textContent), (character) => character.charCodeAt(0));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"));
  const { start, end, isCut, firstLine, nodes, columns } = await new Response(stream).json();
  const rows = columns.line.map((_, index) => rowAt(columns, index));
  const byName = new Map(nodes.map((node) => [node.name, Object.assign(node, { rows: [] })]));
  for (const row of rows) byName.get(row.node).rows.push(row);
  return { start, end, firstLine, nodes, rows, cuts: isCut ? cutsIn(rows) : [] };
}

function rowAt(columns, index) {
  return {
    line: columns.line[index],
    time: columns.time[index],
    node: columns.node[index],
    caller: columns.caller[index],
    kind: columns.kind[index],
    errno: columns.errno[index],
    lost: columns.lost[index],
    text: columns.text[index],
    rules: columns.rules[index],
    leftOut: 0,
    searchText: null,
  };
}

// The stretches whose lines were left out. The row after each is told how many.
function cutsIn(rows) {
  const cuts = [];
  rows.forEach((row, index) => {
    const before = rows[index - 1];
    row.leftOut = before ? row.line - before.line - 1 : 0;
    if (!row.leftOut) return;
    const label = `${figure(row.leftOut)} lines left out`;
    cuts.push({ start: before.time, end: row.time, line: row.line, label, tone: "unknown" });
  });
  return cuts;
}

function isProblem(row) {
  return PROBLEM_KINDS.includes(row.kind) || row.lost > 0 || row.rules.length > 0;
}

function isFrame(row) {
  return row.kind === "frame" || row.kind === "flagged";
}

// What a row's own text does not make plain.
function remarksOn(row) {
  const remarks = [];
  if (row.leftOut) remarks.push(`${figure(row.leftOut)} lines left out before`);
  if (row.lost) remarks.push(`${figure(row.lost)} lost before`);
  if (row.kind === "flagged") remarks.push("flagged");
  return remarks;
}

// The place of the first row at or after a line, or else of the last row.
function placeOfLine(rows, line) {
  let [low, high] = [0, rows.length - 1];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (rows[middle].line < line) low = middle + 1;
    else high = middle;
  }
  return low;
}
