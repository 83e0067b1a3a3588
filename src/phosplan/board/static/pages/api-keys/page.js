// The page on which users make and revoke their own API keys.

import { useState } from "preact/hooks";
import { call, messageOf } from "../../core/api.js";
import { useBoard } from "../../core/board.js";
import { BROWSER_CLOCK, formatTime } from "../../core/format.js";
import { useRequest } from "../../core/hooks.js";
import { html } from "../../core/html.js";
import { Dialog } from "../../ui/dialog.js";
import { Badge, Loaded } from "../../ui/feedback.js";
import { Choice, Field, Form } from "../../ui/form.js";
import { Table } from "../../ui/table.js";

/** @typedef {{ id: string, label: string, created: number, expires: number | null, last_used: number | null }} Key */

const LIFETIMES = [
  ["30", "In 30 days"],
  ["90", "In 90 days"],
  ["365", "In a year"],
  ["", "Never"],
];

/** @param {number | null} seconds */
const dateOrNever = (seconds) =>
  seconds ? formatTime(1000 * seconds, BROWSER_CLOCK.zone, { dateStyle: "medium", timeStyle: "short" }) : "Never";

/** @param {Key} key */
const expiry = ({ expires }) =>
  expires && 1000 * expires < Date.now() ? html`<${Badge} tone="bad">Expired<//>` : dateOrNever(expires);

export function ApiKeysPage() {
  const request = useRequest("keys");
  return html`
    <div class="api-keys">
      <h1>API keys</h1>
      <p class="muted">A script that has one of your keys can see and do what you can, in your name.</p>
      <${NewKey} onAdded=${request.reload} />
      <section class="card">
        <h2>Your keys</h2>
        <${Loaded} request=${request}>
          ${(/** @type {Key[]} */ keys) => html`<${KeyList} keys=${keys} onRevoked=${request.reload} />`}
        <//>
      </section>
    </div>
  `;
}

/** @param {{ onAdded: () => void }} props */
function NewKey({ onAdded }) {
  const { tell } = useBoard();
  const [added, setAdded] = useState(/** @type {(Key & { secret: string }) | null} */ (null));
  const add = (/** @type {Record<string, string>} */ { label, days }) =>
    call("POST", "keys", { label, days: days ? Number(days) : null })
      .then(setAdded)
      .then(onAdded)
      .catch((error) => tell("refused", messageOf(error)));
  return html`
    <section class="card">
      <h2>New key</h2>
      <${Form} key=${added?.id} class="toolbar" onSubmit=${add}>
        <${Field} label="What it is for" name="label" maxlength="100" autocomplete="off" required />
        <${Choice} label="Expires" name="days" options=${LIFETIMES} chosen="90" />
        <button class="primary">Make a key</button>
      <//>
      ${
        added &&
        html`
          <${Dialog} title=${`Your key for “${added.label}”`} onClose=${() => setAdded(null)}>
            <p>Copy it now, and keep it like a password. It cannot be shown again.</p>
            <p><code class="api-key-secret">${added.secret}</code></p>
            <p class="muted">A script sends it in the header <code>Authorization: Bearer KEY</code>.</p>
            <div class="buttons">
              <button type="button" class="primary" onClick=${() => setAdded(null)}>I have copied it</button>
            </div>
          <//>
        `
      }
    </section>
  `;
}

/** @param {{ keys: Key[], onRevoked: () => void }} props */
function KeyList({ keys, onRevoked }) {
  const { tell } = useBoard();
  const [asked, ask] = useState(/** @type {Key | null} */ (null));
  const revoke = (/** @type {Key} */ key) => {
    ask(null);
    call("DELETE", `keys/${key.id}`)
      .then(() => tell("done", `The key for “${key.label}” is revoked.`))
      .catch((error) => tell("refused", messageOf(error)))
      .finally(onRevoked);
  };
  /** @type {import("../../ui/table.js").Column[]} */
  const columns = [
    { title: "For", value: (key) => key.label },
    { title: "Id", show: (key) => html`<code>${key.id}</code>` },
    { title: "Made", value: (key) => key.created, show: (key) => dateOrNever(key.created) },
    { title: "Expires", value: (key) => key.expires, show: expiry },
    { title: "Last used", value: (key) => key.last_used, show: (key) => dateOrNever(key.last_used) },
    { title: "Action", show: (key) => html`<button type="button" onClick=${() => ask(key)}>Revoke</button>` },
  ];
  if (!keys.length) return html`<p class="muted">You have no key.</p>`;
  return html`
    <${Table} label="Your keys" columns=${columns} rows=${keys} />
    ${
      asked &&
      html`
        <${Dialog} title=${`Revoke the key for “${asked.label}”?`} onClose=${() => ask(null)}>
          <p>Scripts that use it are refused from now on. This cannot be undone.</p>
          <div class="buttons">
            <button type="button" class="danger" onClick=${() => revoke(asked)}>Revoke it</button>
            <button type="button" onClick=${() => ask(null)}>Cancel</button>
          </div>
        <//>
      `
    }
  `;
}
