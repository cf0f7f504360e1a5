// This script shows a chosen group in the tree, and leads from a number in the tree to its table.
"use strict";

const HIGHLIGHT = "#ffe58a";
const treeBox = document.querySelector("#tree .picture"), treePicture = treeBox.querySelector("svg");
const leafNames = [...treePicture.querySelectorAll(".leaf")];
const highlights = svgElement("g", { id: "highlights", fill: HIGHLIGHT });
treePicture.querySelector("rect").after(highlights);

/** Return a band behind a leaf's row, from its tip to the picture's edge. */
function band(leaf) {
  const [x, y, height] = leaf.dataset.band.split(" ").map(Number);
  return svgElement("rect", { x, y, height, width: treePicture.viewBox.baseVal.width - x });
}

/** Centre these parts of the tree, or show the first of them if they are too far apart. */
function scrollTreeTo(parts) {
  const origin = treePicture.getBoundingClientRect().top, room = treeBox.clientHeight;
  const tops = parts.map((part) => part.getBoundingClientRect().top - origin);
  const first = Math.min(...tops), last = Math.max(...tops);
  treeBox.scrollTop = Math.min((first + last - room) / 2, first - 24);
}

function chooseGroup(choice) {
  const wasChosen = choice.getAttribute("aria-pressed") === "true";
  document.querySelector(".group[aria-pressed=true]")?.setAttribute("aria-pressed", false);
  treePicture.querySelector(".chosen")?.classList.remove("chosen");
  byId("all-members")?.remove();
  highlights.replaceChildren();
  if (wasChosen) return;
  const leaves = JSON.parse(choice.dataset.rows).map((row) => leafNames[row]);
  const mark = treePicture.querySelector(`[data-mark="${choice.closest("table").dataset.mark}"]`);
  choice.setAttribute("aria-pressed", true);
  mark.classList.add("chosen");
  highlights.append(...leaves.map(band));
  if ("abridged" in choice.dataset) {
    const list = Object.assign(document.createElement("div"), { id: "all-members", className: "quiet" });
    list.textContent = leaves.map((leaf) => leaf.textContent).join(", ");
    choice.after(list);
  }
  scrollTreeTo([mark, ...leaves]);
  const { top, bottom } = treeBox.getBoundingClientRect(); // on a phone, it is above the tables
  if (Math.min(bottom, innerHeight) - Math.max(top, 0) < 0.8 * (bottom - top)) {
    treeBox.scrollIntoView({ block: "nearest" });
  }
}

for (const choice of document.querySelectorAll("#rivals .group")) {
  choice.closest("tr").addEventListener("click", (event) => {
    if (event.target.id !== "all-members") chooseGroup(choice); // whose names may be selected
  });
}
for (const mark of treePicture.querySelectorAll("[data-mark]")) {
  mark.addEventListener("click", () => {
    const table = document.querySelector(`#rivals table[data-mark="${mark.dataset.mark}"]`);
    table.scrollIntoView({ block: "nearest" });
    table.querySelector(".group")?.click();
  });
}
