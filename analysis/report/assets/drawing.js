// This script draws part of the alignment, on a canvas for the screen or as SVG for paper.
"use strict";

const data = JSON.parse(byId("alignment-data").textContent);
const residuePercents = atob(data.residues);
const columnCount = data.column.length, hasGenes = data.genes.length > 1;
const geneOf = data.genes.flatMap((gene) => Array(gene.stop - gene.start).fill(gene));
const shadeOf = Array.from({ length: 101 }, (_, p) => data.shades.find(([low]) => p >= low)[1]);

const CELL = 11, ROW = 17, GENES = hasGenes ? 18 : 0, RULER = 16, BARS = 40;
const HEAD = GENES + RULER + BARS + 4;
const MARGIN = 12;
const style = getComputedStyle(document.documentElement);
const [INK, GREY, PALE, BLUE, ORANGE] = ["ink", "grey", "pale", "blue", "orange"].map((name) =>
  style.getPropertyValue(`--${name}`).trim(),
);
const FADED = "#a9b2bb";
const SANS = "Helvetica, Arial, sans-serif", MONO = "Menlo, Consolas, 'DejaVu Sans Mono', monospace";

// The view is what the controls have chosen. `gene` is one gene, or the span of them all. Of its
// columns, `kept` are those whose `percents` reach the threshold, and `shown` are those on show.
const view = { gene: null, measure: "", percents: [], threshold: 0, kept: [], shown: [] };

const asProbability = (percent) => (percent / 100).toFixed(2);
const residuePercent = (row, column) => residuePercents.charCodeAt(row * columnCount + column);
const isKept = (column) => view.percents[column] >= view.threshold;
const rulerNumber = (column) => column - view.gene.start + 1;
const range = (start, stop) => Array.from({ length: Math.max(0, stop - start) }, (_, i) => start + i);

const measurer = document.createElement("canvas").getContext("2d");
function textWidth(words, size) {
  measurer.font = `${size}px ${SANS}`;
  return measurer.measureText(words).width;
}

/** Return a painter for a cleared canvas, in CSS pixels and as sharp as the screen. */
function canvasPainter(canvas, width, height) {
  canvas.width = Math.round(width * devicePixelRatio);
  canvas.height = Math.round(height * devicePixelRatio);
  const context = canvas.getContext("2d");
  context.scale(devicePixelRatio, devicePixelRatio);
  return {
    box(colour, ...box) {
      context.fillStyle = colour;
      context.fillRect(...box);
    },
    text(colour, x, y, words, size) {
      Object.assign(context, { fillStyle: colour, font: `${size}px ${SANS}`, textAlign: "left" });
      context.fillText(words, x, y);
    },
    letters(colour, xs, y, letters) {
      Object.assign(context, { fillStyle: colour, font: `13px ${MONO}`, textAlign: "center" });
      xs.forEach((x, i) => context.fillText(letters[i], x + CELL / 2, y));
    },
  };
}

/** Return a painter that adds to an SVG group: one path for each colour, under the text. */
function svgPainter(group) {
  const areas = group.appendChild(svgElement("g", {})), paths = new Map();
  const write = (words, attributes) => {
    const text = group.appendChild(svgElement("text", attributes));
    text.textContent = words.replace(/[\0-\x1f\ufffe\uffff]/g, "\ufffd"); // XML forbids these
  };
  return {
    box(colour, x, y, width, height) {
      const path = `M${x} ${+y.toFixed(1)}h${width}v${+height.toFixed(1)}h${-width}z`;
      paths.set(colour, (paths.get(colour) ?? "") + path);
    },
    text: (fill, x, y, words, size, anchor = "start") =>
      write(words, { x, y, fill, "font-size": size, "text-anchor": anchor }),
    letters(fill, xs, y, letters) {
      const x = xs.map((left) => left + 1.5).join(" ");
      if (letters) write(letters, { x, y, fill, "font-family": MONO, "font-size": 13 });
    },
    finish() {
      for (const [fill, d] of paths) areas.append(svgElement("path", { d, fill }));
    },
  };
}

function drawRow(painter, row, columns, left, y) {
  const letters = data.rows[row], isLit = (column) => isKept(column) && letters[column] !== "-";
  const shades = columns.map((column) => isLit(column) && shadeOf[residuePercent(row, column)]);
  for (let start = 0, stop = 1; start < columns.length; stop++) {
    if (shades[stop] === shades[start]) continue;
    if (shades[start]) painter.box(shades[start], left + start * CELL, y, (stop - start) * CELL, ROW);
    start = stop;
  }
  for (const [colour, lit] of [[INK, true], [FADED, false]]) {
    const places = [...columns.keys()].filter((i) => Boolean(shades[i]) === lit);
    const text = places.map((i) => letters[columns[i]]).join("");
    painter.letters(colour, places.map((i) => left + i * CELL), y + 13, text);
  }
}

/** Number every tenth column. A number at an edge moves inwards, so that it is whole. */
function drawRuler(painter, columns, left, width) {
  let free = 0;
  columns.forEach((column, i) => {
    const middle = left + (i + 0.5) * CELL, label = String(rulerNumber(column));
    if (label % 10 || middle < 0 || middle > width) return;
    const size = textWidth(label, 10), x = Math.max(0, Math.min(middle - size / 2, width - size - 1));
    if (x < free) return;
    painter.text(GREY, x, GENES + RULER - 5, label, 10);
    painter.box(GREY, middle - 0.5, GENES + RULER - 3, 1, 3);
    free = x + size + 4;
  });
}

/** Name each gene above its columns, and rule a line where it begins. */
function drawGenes(painter, columns, left, width, height) {
  const starts = [...columns.keys()].filter((i) => geneOf[columns[i]] !== geneOf[columns[i - 1]]);
  starts.forEach((start, n) => {
    const x = Math.max(0, left + start * CELL);
    const room = Math.min(width, left + (starts[n + 1] ?? columns.length) * CELL) - x - 6;
    const whole = [...geneOf[columns[start]].name], name = [...whole];
    const label = () => name.join("") + (name.length < whole.length ? "…" : "");
    while (name.length && textWidth(label(), 12) > room) name.pop();
    if (name.length) painter.text(INK, x + 4, 13, label(), 12);
    if (start) painter.box(INK, x - 1, 0, 2, height);
  });
}

/** Draw these columns from `left`, and these rows from `top`, under their header. */
function drawAlignment(painter, columns, rows, left, top, width, height) {
  rows.forEach((row, i) => drawRow(painter, row, columns, left, top + i * ROW));
  const floor = GENES + RULER + BARS, span = columns.length * CELL;
  painter.box("white", 0, 0, width, HEAD);
  painter.box(PALE, left, floor - BARS, span, BARS);
  columns.forEach((column, i) => {
    const bar = (BARS * view.percents[column]) / 100;
    painter.box(isKept(column) ? BLUE : FADED, left + i * CELL, floor - bar, CELL - 1, bar);
  });
  if (view.threshold) painter.box(ORANGE, left, floor - (BARS * view.threshold) / 100, span, 1);
  drawRuler(painter, columns, left, width);
  if (hasGenes) drawGenes(painter, columns, left, width, height);
}

const piecesOf = (items, size) =>
  range(0, Math.ceil(items.length / size)).map((n) => items.slice(n * size, (n + 1) * size));

function drawLegend(painter) {
  painter.text(GREY, 0, 13, "Residue probability", 12);
  data.legend.forEach(([label, colour], i) => {
    painter.box(colour, 120 + 80 * i, 0, 76, ROW);
    painter.text(INK, 158 + 80 * i, 13, label, 12, "middle");
  });
}

/** Return these columns and rows as SVG, in blocks of this many columns. */
function alignmentPicture(columns, rows, blockColumns) {
  const corner = `${view.measure} probability`;
  const left = MARGIN + 10 + Math.ceil(1.1 * Math.max(...[corner, ...data.names].map((x) => textWidth(x, 12))));
  const span = blockColumns * CELL;
  const blocks = piecesOf(columns, blockColumns), tall = HEAD + rows.length * ROW;
  const width = Math.max(left + span, 530) + MARGIN, height = blocks.length * (tall + MARGIN) + ROW + 2 * MARGIN;
  const picture = svgElement("svg", { width, height, viewBox: `0 0 ${width} ${height}`, "font-family": SANS });
  picture.append(svgElement("rect", { width, height, fill: "white" }));
  const paint = (x, y, draw) => {
    const painter = svgPainter(picture.appendChild(svgElement("g", { transform: `translate(${x} ${y})` })));
    draw(painter);
    painter.finish();
  };
  blocks.forEach((block, n) =>
    paint(left, MARGIN + n * (tall + MARGIN), (painter) => {
      drawAlignment(painter, block, rows, 0, HEAD, block.length * CELL + MARGIN, tall);
      painter.text(GREY, -6, HEAD - 20, corner, 12, "end");
      rows.forEach((row, i) => painter.text(INK, -6, HEAD + i * ROW + 13, data.names[row], 12, "end"));
    }),
  );
  paint(MARGIN, height - ROW - MARGIN, drawLegend);
  return picture;
}
