// A community's look follows from its id alone, which lasts from run to run.

// Paul Tol's "muted" scheme, made for colour-blind readers, each with a text colour that stands out.
const PALETTE = [
  ["#332288", "#fff"],
  ["#88ccee", "#111"],
  ["#117733", "#fff"],
  ["#ddcc77", "#111"],
  ["#882255", "#fff"],
  ["#44aa99", "#111"],
  ["#cc6677", "#111"],
  ["#999933", "#111"],
  ["#aa4499", "#fff"],
];
const SYMBOLS = [
  "circle",
  "diamond",
  "square",
  "triangle-up",
  "cross",
  "triangle-down",
  "star",
  "x",
];

export const GREY = "#c3c9d3";
export const ACCENT = "#1d56a8";
export const AMBER = "#c98a00";

/** Colours repeat, so a community is never shown without its id or its symbol. Islands are grey. */
export function look({ id, island }) {
  const [fill, ink] = island ? [GREY, "#111"] : PALETTE[id % PALETTE.length];
  return { fill, ink, symbol: SYMBOLS[Math.floor(id / PALETTE.length) % SYMBOLS.length] };
}
