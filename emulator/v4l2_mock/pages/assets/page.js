// Giving each trace on the page its timeline and table, once it is in sight.

async function showTrace(section) {
  const trace = await unpackTrace(section.querySelector("script"));
  const table = new CallTable(trace, (row) => timeline.pointAt(row.time));
  const timeline = new Timeline(trace, (line) => {
    table.goTo(line);
    table.grid.scrollIntoView({ block: "nearest" });
  });
  section.append(timeline.element, table.element);
  timeline.paint();
  table.filter();
  if (trace.firstLine) table.goTo(trace.firstLine);
  for (const incident of section.querySelectorAll("button[data-line]")) {
    incident.addEventListener("click", () => {
      table.goTo(Number(incident.dataset.line));
      table.grid.focus();
    });
  }
}

function startTrace(section) {
  showTrace(section)
    .catch((error) => section.append(element("p", { class: "notice" }, `The trace cannot be shown: ${error}`)))
    .finally(() => (section.ariaBusy = false));
}

function startWhenOpened(section) {
  section.ariaBusy = true;
  const finding = section.closest("details");
  if (!finding || finding.open) startTrace(section);
  else finding.addEventListener("toggle", () => startTrace(section), { once: true });
}

function openFinding(hash) {
  if (hash) document.getElementById(hash.slice(1))?.setAttribute("open", "");
}

// What a command printed last is nearest to its failure.
function showEndOfOutput(card) {
  const output = card.querySelector(".output");
  if (output) output.scrollTop = output.scrollHeight;
}

openFinding(location.hash);
for (const link of document.links) link.addEventListener("click", () => openFinding(link.hash));
for (const card of document.querySelectorAll(".card")) card.addEventListener("toggle", () => showEndOfOutput(card));
document.querySelectorAll(".card[open]").forEach(showEndOfOutput);
document.querySelectorAll(".trace").forEach(startWhenOpened);
