// Holds the dialog that a page opens over itself.

import { useId, useLayoutEffect, useRef } from "preact/hooks";
import { html } from "../core/html.js";
import { DialogRefusal } from "./message.js";

/**
 * A modal dialog, which is open for as long as it is drawn. The browser keeps the focus in it, and Escape closes it.
 * A refusal is shown at its top, since the page's own message is behind it.
 * @param {{ title: string, onClose: () => void, wide?: boolean, children: import("../core/html.js").Children }} props
 */
export function Dialog({ title, onClose, wide = false, children }) {
  const dialog = useRef(/** @type {HTMLDialogElement | null} */ (null));
  const titleId = useId();
  useLayoutEffect(() => {
    const opener = document.activeElement;
    dialog.current?.showModal();
    return () => queueMicrotask(() => opener instanceof HTMLElement && opener.focus());
  }, []);
  return html`
    <dialog ref=${dialog} class=${wide ? "dialog wide" : "dialog"} aria-labelledby=${titleId} onClose=${onClose}>
      <h2 id=${titleId}>${title}</h2>
      <${DialogRefusal} />
      ${children}
      <button type="button" class="close" aria-label="Close" onClick=${onClose}>×</button>
    </dialog>
  `;
}
