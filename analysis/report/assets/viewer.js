// This script runs the alignment viewer. Only the cells in sight are drawn, so its speed does not
// depend on the size.
"use strict";

const ALL_GENES = { name: "", start: 0, stop: columnCount };
const PAGE_ROWS = 72, PAGE_COLUMNS = 80;
// A saved stretch of more than the longest number of columns is broken into blocks.
const LONGEST_BLOCK = 150, USUAL_BLOCK = 100;
const scroller = byId("scroller"), cells = byId("cells"), overview = byId("overview");
const allRows = [...data.rows.keys()];
// The cursor is the chosen cell, and the pointer is the one under the mouse. Each is null, or has
// a `column` and a `row`, which is null in the header.
let cursor = null, pointer = null;
// The search was last for these words, and is at this one of their matches.
let searched = "", matchNumber = 0;

const sightWidth = () => scroller.clientWidth - byId("side").offsetWidth;
const hasResidue = ({ row, column }) => row !== null && data.rows[row][column] !== "-";
const residueColumns = (row, gene) => range(gene.start, gene.stop).filter((column) => hasResidue({ row, column }));
/** Return the rows of the taxa that have the gene on show. */
const geneRows = () => allRows.filter((row) => /[^-]/.test(data.rows[row].slice(view.gene.start, view.gene.stop)));

/** Return the place, among those on show, of this column or else of the next. */
function placeOf(column) {
  const place = view.shown.findIndex((other) => other >= column);
  return place < 0 ? view.shown.length - 1 : place;
}

function columnsInSight() {
  const first = Math.round(scroller.scrollLeft / CELL);
  return view.shown.slice(first, first + Math.max(1, Math.round(sightWidth() / CELL)));
}

function drawOverview() {
  const { start, stop } = view.gene, width = overview.clientWidth, height = overview.clientHeight;
  const painter = canvasPainter(overview, width, height), step = width / (stop - start);
  painter.box(PALE, 0, 0, width, height);
  for (const column of range(start, stop)) {
    const bar = (height * view.percents[column]) / 100;
    painter.box(isKept(column) ? BLUE : FADED, (column - start) * step, height - bar, step, bar);
  }
  for (const gene of view.gene === ALL_GENES ? data.genes.slice(1) : []) {
    painter.box("white", gene.start * step - 2, 0, 4, height);
    painter.box(INK, gene.start * step - 1, 0, 2, height);
  }
}

function drawCursor(painter, width, height) {
  const place = view.shown.indexOf(cursor.column), x = place * CELL - Math.round(scroller.scrollLeft);
  const y = HEAD + cursor.row * ROW - scroller.scrollTop;
  if (place < 0) return;
  for (const edge of [x - 1, x + CELL]) painter.box(INK, edge, GENES + RULER, 1, height);
  if (cursor.row === null || y < HEAD - 1) return;
  for (const edge of [y - 1, y + ROW]) painter.box(INK, 0, edge, width, 1);
  painter.box(INK, x, y, CELL, ROW);
  painter.letters("white", [x], y + 13, data.rows[cursor.row][cursor.column]);
}

function draw() {
  const width = Math.max(1, Math.min(sightWidth(), view.shown.length * CELL));
  const height = scroller.clientHeight, { scrollLeft, scrollTop } = scroller;
  Object.assign(cells.style, { width: `${width}px`, height: `${height}px` });
  const first = Math.floor(scrollLeft / CELL), firstRow = Math.max(0, Math.floor(scrollTop / ROW));
  const columns = view.shown.slice(Math.max(0, first), first + Math.ceil(width / CELL) + 1);
  const rows = allRows.slice(firstRow, firstRow + Math.ceil(height / ROW));
  const left = Math.max(0, first) * CELL - Math.round(scrollLeft), top = HEAD + firstRow * ROW - scrollTop;
  const painter = canvasPainter(cells, width, height);
  drawAlignment(painter, columns, rows, left, top, width, height);
  if (cursor) drawCursor(painter, width, height);
  markSight();
}

/** Frame the columns in sight on the overview, and offer them as the stretch to save. */
function markSight() {
  const sight = columnsInSight(), size = view.gene.stop - view.gene.start;
  const [first, last] = sight.length ? [sight[0], sight.at(-1)].map(rulerNumber) : [1, 0];
  byId("sight").style.left = `${(100 * (first - 1)) / size}%`;
  byId("sight").style.width = `${(100 * (last - first + 1)) / size}%`;
  Object.assign(byId("from"), { placeholder: first, max: size });
  Object.assign(byId("to"), { placeholder: last, max: size });
}

/** Return the words for a cell. A residue is numbered within its gene. */
function described({ row, column }) {
  const gene = geneOf[column], number = column - gene.start + 1;
  const ofAll = hasGenes && view.gene === ALL_GENES ? ` (${column + 1} of all)` : "";
  const place = hasGenes ? `${gene.name}, column ${number}${ofAll}` : `Column ${number}`;
  const words = `${place}: ${view.measure} probability ${asProbability(view.percents[column])}`;
  if (row === null) return words;
  if (!hasResidue({ row, column })) return `${words} · ${data.names[row]} has a gap`;
  const position = residueColumns(row, gene).indexOf(column) + 1;
  const codon = gene.isCoding ? ` (codon ${Math.ceil(position / 3)})` : "";
  const residue = `${data.names[row]} ${data.rows[row][column]}${position}${codon}`;
  return `${words} · ${residue}: ${asProbability(residuePercent(row, column))}`;
}

function updateReadout() {
  const cell = pointer ?? cursor;
  byId("pointed").textContent = cell ? described(cell) : "Point at a residue or tap it. The arrow keys then move on.";
}

/** Move the cursor, and scroll no further than brings it into sight, or else to the middle. */
function moveCursor(cell, centres = false) {
  [cursor, pointer] = [cell, null];
  document.querySelector("#names .chosen")?.classList.remove("chosen");
  const reveal = (scroll, start, size, room) => {
    const nearest = Math.min(start, Math.max(scroller[scroll], start + size - room));
    scroller[scroll] = centres ? start - (room - size) / 2 : nearest;
  };
  if (cell) reveal("scrollLeft", placeOf(cell.column) * CELL, CELL, sightWidth());
  if (cell && cell.row !== null) {
    byId("names").children[cell.row].classList.add("chosen");
    reveal("scrollTop", cell.row * ROW, ROW, scroller.clientHeight - HEAD);
  }
  updateReadout();
  draw();
}

function applyControls() {
  const gene = hasGenes ? (data.genes[byId("gene").value] ?? ALL_GENES) : ALL_GENES;
  const measure = byId("measure").value, all = range(gene.start, gene.stop), isNew = gene !== view.gene;
  Object.assign(view, { gene, measure, percents: data[measure], threshold: byId("threshold").valueAsNumber });
  view.kept = all.filter(isKept);
  view.shown = byId("hide").checked ? view.kept : all;
  byId("kept").value = `${asProbability(view.threshold)}: ${view.kept.length} of ${all.length} columns`;
  byId("corner").textContent = `${measure} probability`;
  byId("save").disabled = !view.kept.length;
  byId("track").style.width = `${view.shown.length * CELL}px`;
  cells.style.left = `${byId("side").offsetWidth}px`;
  if (isNew) [scroller.scrollLeft, byId("from").value, byId("to").value] = [0, "", ""];
  if (pointer && !view.shown.includes(pointer.column)) pointer = null;
  if (cursor && !view.shown.includes(cursor.column)) moveCursor(null);
  updateReadout();
  drawOverview();
  draw();
}

function cellAt(event) {
  const box = cells.getBoundingClientRect(), y = event.clientY - box.top - HEAD;
  const column = view.shown[Math.floor((event.clientX - box.left + scroller.scrollLeft) / CELL)];
  const row = Math.min(Math.floor((y + scroller.scrollTop) / ROW), allRows.length - 1);
  return column === undefined ? null : { row: y < 0 ? null : row, column };
}

function stepCursor(event) {
  const page = Math.floor((scroller.clientHeight - HEAD) / ROW);
  const step = {
    ArrowLeft: [0, -1], ArrowRight: [0, 1], ArrowUp: [-1, 0], ArrowDown: [1, 0],
    PageUp: [-page, 0], PageDown: [page, 0], Home: [0, -Infinity], End: [0, Infinity],
  }[event.key];
  if (event.key === "Escape") moveCursor(null);
  if (!step || !view.shown.length || event.altKey || event.ctrlKey || event.metaKey) return;
  event.preventDefault();
  if (!cursor) return moveCursor({ row: Math.ceil(scroller.scrollTop / ROW), column: columnsInSight()[0] });
  const within = (index, items) => items[Math.max(0, Math.min(index, items.length - 1))];
  const row = within((cursor.row ?? -1) + step[0], allRows);
  moveCursor({ row, column: within(placeOf(cursor.column) + step[1], view.shown) });
}

/** Return the rows that a name means: its own, or else all those whose names contain it. */
function rowsNamed(name) {
  if (data.names.includes(name)) return [data.names.indexOf(name)];
  const plain = (words) => words.normalize().toLowerCase().replaceAll(" ", "_");
  return allRows.filter((row) => plain(data.names[row]).includes(plain(name)));
}

/** Return the cells that a search means, or the words that say why there are none. */
function matchesOf(name, position) {
  const { start, stop } = view.gene;
  if (!name) {
    return position <= stop - start ? [{ row: null, column: start + position - 1 }] : `There are ${stop - start} columns.`;
  }
  const rows = rowsNamed(name), genes = view.gene === ALL_GENES ? data.genes : [view.gene];
  if (!rows.length) return "No sequence has such a name.";
  if (!position) return rows.map((row) => ({ row, column: cursor?.column ?? columnsInSight()[0] ?? start }));
  const own = rows.flatMap((row) => genes.map((gene) => [row, residueColumns(row, gene)]));
  const found = own.filter(([, columns]) => position <= columns.length);
  if (found.length) return found.map(([row, columns]) => ({ row, column: columns[position - 1] }));
  const most = own.reduce((longest, [, columns]) => Math.max(longest, columns.length), 0);
  return `${rows.length > 1 ? "The longest of these" : data.names[rows[0]]} has only ${most} residues${hasGenes ? " in a gene" : ""}.`;
}

function findResidue(event) {
  event.preventDefault();
  const name = byId("find-name").value.trim(), position = byId("find-position").valueAsNumber;
  if (!name && !position) return;
  const matches = matchesOf(name, position), words = JSON.stringify([name, position, view.gene.name]);
  if (typeof matches === "string") {
    byId("found").value = matches;
    return moveCursor(null);
  }
  [searched, matchNumber] = [words, words === searched ? (matchNumber + 1) % matches.length : 0];
  byId("found").value = matches.length > 1 ? `Match ${matchNumber + 1} of ${matches.length}. Find again for the next.` : "";
  if (!view.shown.includes(matches[matchNumber].column)) {
    byId("hide").checked = false;
    applyControls();
  }
  moveCursor(matches[matchNumber], true);
  scroller.scrollIntoView({ block: "nearest" });
  if (matches.length === 1) scroller.focus({ preventScroll: true });
}

function jump(event) {
  if (!event.buttons) return;
  const box = overview.getBoundingClientRect(), { start, stop } = view.gene;
  const column = start + ((event.clientX - box.left) / box.width) * (stop - start);
  scroller.scrollLeft = placeOf(column) * CELL - sightWidth() / 2;
}

function saveKept() {
  const record = (row) => `>${data.names[row]}\n${view.kept.map((column) => data.rows[row][column]).join("")}\n`;
  const words = [view.gene.name, "consensus", view.measure, "probability", asProbability(view.threshold)];
  download(geneRows().map(record).join(""), words, "fasta");
}

/** Return the picture of the stretch to save and the words of its name, or nothing if it is empty. */
function chosenStretch() {
  if (!byId("stretch").reportValidity()) return [];
  const ends = ["from", "to"].map((id) => Number(byId(id).value || byId(id).placeholder));
  const [first, last] = ends.sort((a, b) => a - b);
  const columns = view.shown.filter((column) => first <= rulerNumber(column) && rulerNumber(column) <= last);
  byId("unsaved").value = columns.length ? "" : "These columns are all hidden.";
  const words = [view.gene.name, "alignment", first, last, view.measure, "probability"];
  const block = columns.length > LONGEST_BLOCK ? USUAL_BLOCK : columns.length;
  return columns.length ? [alignmentPicture(columns, geneRows(), block), words] : [];
}

/** Lay out all the columns on show for printing, in pictures that each fit a page. */
function layOutPages() {
  const rows = geneRows(), perPage = Math.ceil(rows.length / Math.ceil(rows.length / PAGE_ROWS));
  const pictures = piecesOf(view.shown, PAGE_COLUMNS).flatMap((columns) =>
    piecesOf(rows, perPage).map((own) => alignmentPicture(columns, own, PAGE_COLUMNS)),
  );
  byId("printed").replaceChildren(...pictures);
}

function pointAt(cell) {
  pointer = cell;
  updateReadout();
}

data.names.forEach((name, row) => {
  const label = byId("names").appendChild(document.createElement("div"));
  label.textContent = label.title = name;
  label.addEventListener("click", () => {
    if (view.shown.length) moveCursor({ row, column: cursor?.column ?? columnsInSight()[0] });
  });
  byId("name-list").append(new Option(name));
});
scroller.style.setProperty("--row", `${ROW}px`);
scroller.style.setProperty("--head", `${HEAD}px`);
byId("unsaved").before(...saveButtons(chosenStretch));
for (const id of ["gene", "measure", "threshold", "hide"]) byId(id)?.addEventListener("input", applyControls);
for (const type of ["pointerdown", "pointermove"]) overview.addEventListener(type, jump);
cells.addEventListener("pointermove", (event) => event.pointerType !== "touch" && pointAt(cellAt(event)));
cells.addEventListener("pointerleave", () => cursor && pointAt(null));
cells.addEventListener("click", (event) => moveCursor(cellAt(event)));
scroller.addEventListener("keydown", stepCursor);
scroller.addEventListener("scroll", draw);
byId("find").addEventListener("submit", findResidue);
byId("stretch").addEventListener("submit", (event) => event.preventDefault());
byId("save").addEventListener("click", saveKept);
addEventListener("beforeprint", layOutPages);
addEventListener("afterprint", () => byId("printed").replaceChildren());
addEventListener("resize", applyControls);
addEventListener("pageshow", applyControls); // a browser may have restored the controls
applyControls();
