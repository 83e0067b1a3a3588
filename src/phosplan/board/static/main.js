// Starts the page. `shell/` is its frame, `pages/` has a folder for each page, and `core/` and `ui/` are shared by all.

import { render } from "preact";
import { html } from "./core/html.js";
import { App } from "./shell/app.js";

render(html`<${App} />`, document.body);
