// Holds the place onto which files are dropped, which also opens the browser's own file picker.

import { useState } from "preact/hooks";
import { html } from "../../core/html.js";

/**
 * @param {object} props
 * @param {string} props.button  The text of the button, which is also the picker's name.
 * @param {string[]} props.suffixes
 * @param {(files: File[]) => void} props.onFiles
 * @param {import("../../core/html.js").Children} props.children
 * @param {boolean} [props.isMain]
 */
export function DropZone({ button, suffixes, onFiles, children, isMain = false }) {
  const [isOver, setOver] = useState(false);
  const hover = (/** @type {DragEvent} */ event) => {
    event.preventDefault();
    setOver(event.type === "dragover");
  };
  const drop = (/** @type {DragEvent} */ event) => {
    hover(event);
    if (event.dataTransfer?.files.length) onFiles([...event.dataTransfer.files]);
  };
  const pick = (/** @type {Event} */ event) => {
    const input = /** @type {HTMLInputElement} */ (event.currentTarget);
    if (input.files?.length) onFiles([...input.files]);
    // Otherwise the same file could not be picked again once it has been corrected.
    input.value = "";
  };
  return html`
    <div class="drop-zone ${isMain ? "main" : ""} ${isOver ? "over" : ""}" onDragOver=${hover} onDragLeave=${hover} onDrop=${drop}>
      ${children}
      <label class=${isMain ? "button primary" : "button"}>
        ${button}
        <input class="visually-hidden" type="file" multiple accept=${suffixes.join(",")} onChange=${pick} />
      </label>
    </div>
  `;
}
