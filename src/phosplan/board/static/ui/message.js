// Shows the one message that says how the user's last action went, or what others have published.

import { createContext } from "preact";
import { useContext, useEffect, useRef } from "preact/hooks";
import { html } from "../core/html.js";
import { Notice } from "./feedback.js";

/** @typedef {{ kind: import("../core/board.js").MessageKind, content: import("../core/html.js").Children }} Message */

/** @type {Partial<Record<Message["kind"], number>>} */
const SHOWN_MILLISECONDS = { done: 10_000, ended: 20_000 };

export const MessageContext = createContext(/** @type {Message | null} */ (null));

/**
 * Shows the message in a corner. A success and the end of a job go by themselves. A refusal and news stay.
 * @param {{ onClose: () => void }} props
 */
export function MessageBox({ onClose }) {
  const message = useContext(MessageContext);
  useEffect(() => {
    const milliseconds = message && SHOWN_MILLISECONDS[message.kind];
    if (!milliseconds) return;
    const timer = setTimeout(onClose, milliseconds);
    return () => clearTimeout(timer);
  }, [message]);
  // The element is always there, since a screen reader announces only changes within it.
  return html`
    <div id="message" role="status">
      ${
        message &&
        html`
          <div class="message ${message.kind}">
            ${message.content}
            <button type="button" class="close" aria-label="Close the message" onClick=${onClose}>×</button>
          </div>
        `
      }
    </div>
  `;
}

/** Repeats a refusal that has come since a dialog was opened. */
export function DialogRefusal() {
  const message = useContext(MessageContext);
  const earlier = useRef(message);
  if (message?.kind !== "refused" || message === earlier.current) return null;
  return html`<${Notice} tone="bad">${message.content}<//>`;
}
