// This script gives every figure buttons that save it, and every `.copy` a button that copies it.
// A figure is any SVG in the page, or any image that holds SVG. Its `.on-screen` parts are not saved.
"use strict";

const byId = (id) => document.getElementById(id);
const SVG_NAMESPACE = "http://www.w3.org/2000/svg", SVG_ADDRESS = "data:image/svg+xml;base64,";
// A PNG has about 300 dots an inch, unless that would be too large for a browser's canvas.
const PNG_SCALE = 3, PNG_LONGEST_SIDE = 16000, PNG_MOST_PIXELS = 16e6;

function svgElement(tag, attributes) {
  const element = document.createElementNS(SVG_NAMESPACE, tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  return element;
}

function button(label, action) {
  const element = Object.assign(document.createElement("button"), { type: "button" });
  element.textContent = label;
  element.addEventListener("click", () => action(element));
  return element;
}

/** Save the content under a name made of the words, which any file system accepts. */
function download(content, words, suffix) {
  const link = document.createElement("a");
  const stem = words.join("-").replace(/[^\p{L}\p{N}._]+/gu, "-").replace(/^[-.]+|-+$/g, "");
  link.href = URL.createObjectURL(new Blob([content], { type: "application/octet-stream" }));
  link.download = `${stem}.${suffix}`;
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

function svgText(figure) {
  if (figure instanceof HTMLImageElement) {
    const bytes = Uint8Array.from(atob(figure.src.slice(SVG_ADDRESS.length)), (c) => c.charCodeAt(0));
    return new TextDecoder().decode(bytes);
  }
  const copy = figure.cloneNode(true);
  for (const part of copy.querySelectorAll(".on-screen")) part.remove();
  return new XMLSerializer().serializeToString(copy);
}

async function pngOf(text) {
  const image = new Image(), canvas = document.createElement("canvas");
  image.src = `data:image/svg+xml,${encodeURIComponent(text)}`;
  await image.decode();
  const { width, height } = image;
  const scale = Math.min(
    PNG_SCALE, PNG_LONGEST_SIDE / Math.max(width, height), Math.sqrt(PNG_MOST_PIXELS / width / height),
  );
  Object.assign(canvas, { width: Math.round(width * scale), height: Math.round(height * scale) });
  canvas.getContext("2d").drawImage(image, 0, 0, canvas.width, canvas.height);
  return new Promise((done) => canvas.toBlob(done));
}

/** Return two buttons, which save the `[figure, words of its name]` that `chosen` then gives. */
function saveButtons(chosen) {
  return Object.entries({ svg: (text) => text, png: pngOf }).map(([suffix, convert]) => {
    const element = button(`Save as ${suffix.toUpperCase()}`, async () => {
      const [figure, words] = chosen();
      if (figure) download(await convert(svgText(figure)), words, suffix);
    });
    element.className = `save-${suffix}`;
    return element;
  });
}

function addSaveButtons(figure) {
  const title = figure.getAttribute("aria-label") || figure.alt || "figure";
  const parent = figure.parentElement;
  const box = parent.matches(".picture") && parent.children.length === 1 ? parent : figure;
  const frame = document.createElement("figure"), bar = document.createElement("div");
  bar.className = "controls";
  bar.append(...saveButtons(() => [figure, [title.toLowerCase().replace(/^the /, "")]]));
  box.replaceWith(frame);
  frame.append(box, bar);
}

function addCopyButton(source) {
  const copy = button("Copy", async (element) => {
    getSelection().selectAllChildren(source);
    const isCopied = await navigator.clipboard?.writeText(source.innerText).then(() => true, () => false);
    element.textContent = isCopied || document.execCommand("copy") ? "Copied" : "Press Ctrl+C";
    setTimeout(() => (element.textContent = "Copy"), 3000);
  });
  copy.className = "copier";
  source.after(copy);
}

document.querySelectorAll(`svg:not(svg svg), img[src^="${SVG_ADDRESS}"]`).forEach(addSaveButtons);
document.querySelectorAll(".copy").forEach(addCopyButton);
