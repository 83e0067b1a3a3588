// Keeps the text on a bar readable: it has enough contrast, and a line is either whole or left out.

const FONT = "12px system-ui, sans-serif";
const LINE_HEIGHT = 13;
const PADDING = 3;
const PALE_KINDS = new Set(["preparation", "under_way", "virtual"]);
const GREY = "#52606d";

const ruler = /** @type {CanvasRenderingContext2D} */ (document.createElement("canvas").getContext("2d"));
ruler.font = FONT;

/**
 * Returns the colours of a bar, as the variables that the style sheet uses.
 * @param {string | undefined} colour  Like "#2f6db5".
 * @param {string} kind
 * @param {boolean} isDimmed
 */
export function barColours(colour = GREY, kind = "work", isDimmed = false) {
  const paleness = isDimmed ? 0.85 : PALE_KINDS.has(kind) ? 0.7 : 0;
  const channels = [1, 3, 5].map((at) => Number.parseInt(colour.slice(at, at + 2), 16));
  const fill = channels.map((channel) => Math.round(channel + (255 - channel) * paleness));
  // At a luminance of 0.18, white and black both have the contrast of 4.5 that WCAG asks for.
  const text = isDimmed ? GREY : luminance(fill) > 0.18 ? "#000" : "#fff";
  return { "--fill": `rgb(${fill.join(" ")})`, "--edge": isDimmed ? "#cbd2d9" : colour, "--text": text };
}

/** @param {number[]} channels */
function luminance(channels) {
  const linear = channels.map((each) => (each <= 10 ? each / 255 / 12.92 : ((each / 255 + 0.055) / 1.055) ** 2.4));
  const [red = 0, green = 0, blue = 0] = linear;
  return 0.2126 * red + 0.7152 * green + 0.0722 * blue;
}

/**
 * Returns the lines of a label that fit into a box.
 * @param {string} label
 * @param {number} width
 * @param {number} height
 */
export function fittingLines(label, width, height) {
  const fits = (/** @type {string} */ line) => line && ruler.measureText(line).width + 2 * PADDING <= width;
  const parts = label.split("\n").filter(fits);
  const room = Math.floor(height / LINE_HEIGHT);
  // What the box is too low for is joined to its last line, if that is wide enough.
  const rest = parts.slice(room - 1).join(" · ");
  return room > 1 && parts.length > room && fits(rest) ? [...parts.slice(0, room - 1), rest] : parts.slice(0, room);
}

/**
 * Returns the longest part of a stretch of time that nothing covers.
 * @param {number} start
 * @param {number} end
 * @param {{ start: number, end: number }[]} covers
 */
export function longestFreeStretch(start, end, covers) {
  const overlapping = covers.filter((each) => each.start < end && each.end > start).sort((a, b) => a.start - b.start);
  let best = { start, end: start };
  let free = start;
  for (const cover of [...overlapping, { start: end, end }]) {
    if (cover.start - free > best.end - best.start) best = { start: free, end: cover.start };
    free = Math.max(free, cover.end);
  }
  return best;
}
