// Gives the tag with which components write their markup. A value always goes in as text, never as markup.

import htm from "htm";
import { h } from "preact";

export const html = htm.bind(h);

/** @typedef {import("preact").ComponentChildren} Children */
