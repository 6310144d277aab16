// Downloads for a spreadsheet.

import { h } from "./dom.js";

// What a spreadsheet would run, also where it splits cells at semicolons, tabs or line ends.
const FORMULA = /(^|[;\t\r\n])(?=[ "]*(?:[=@＝＠＋－]|[-+](?![0-9.]*$)))/g;

function cell(value) {
  if (typeof value !== "string") return String(value ?? "");
  const inert = value.replace(FORMULA, "$1'").replace(/^\s/, "'$&");
  return `"${inert.replaceAll('"', '""')}"`;
}

/** `lines` gives a name for each column and then the rows. It is called on a click. */
export function downloadButton(name, lines) {
  const button = h("button", { onclick: download }, "Download CSV");
  async function download() {
    if (button.ariaDisabled) return;
    button.ariaDisabled = "true";
    try {
      const text = (await lines()).map((line) => `${line.map(cell).join(",")}\r\n`).join("");
      // The mark tells Excel that this is UTF-8.
      const href = URL.createObjectURL(new Blob(["\ufeff", text], { type: "text/csv" }));
      h("a", { href, download: `${name.replace(/[^\p{L}\p{N}]+/gu, "-")}.csv` }).click();
      setTimeout(() => URL.revokeObjectURL(href), 60000);
    } finally {
      button.ariaDisabled = null;
    }
  }
  return button;
}
