// Which nodes went where between the last two runs.

import { chart, inert } from "./charts.js";
import { GREY, look } from "./colours.js";
import { fitted, h } from "./dom.js";
import { communityName, count, time } from "./format.js";
import { table } from "./table.js";
import { badge, columns, communityLink, note, panel, tag } from "./widgets.js";

const NO_COMMUNITY = -1;

export async function flowPanel(atlas) {
  const { run, state, summary: { flows } } = atlas;
  const title = "Between the last two runs";
  if (!flows && !run.unchanged) return panel(title, {}, note("There is no earlier run on these nodes to compare with."));
  if (!flows?.moves.length) return panel(title, {}, note("No node moved, arrived or departed."));

  const indexes = flows.moves.map(([, to]) => atlas.indexOf(to)).filter((index) => index !== undefined);
  const byId = (communities) => new Map(communities.map((community) => [community.id, community]));
  const [before, after] = [byId(flows.earlier), byId(await atlas.communities(indexes))];
  const end = (known, id, absent) => ({
    community: known.get(id),
    words: id >= 0 ? `Community ${id}` : id === NO_COMMUNITY ? "Left out" : absent,
  });
  const moves = flows.moves.map(([from, to, nodes]) => ({ from: end(before, from, "Arrived"), to: end(after, to, "Departed"), nodes }));

  const cell = ({ community, words }) => {
    if (!community) return words;
    if (atlas.indexOf(community.id) !== undefined) return communityLink(community, 1);
    return h("span", { class: "community" }, badge(community), " ", h("span", {}, communityName(community, 1), tag("gone")));
  };
  const shown = [
    { title: "From", cell: (move) => cell(move.from) },
    { title: "To", cell: (move) => cell(move.to) },
    { title: "Nodes", numeric: true, cell: (move) => count(move.nodes) },
  ];
  const few = moves.slice(0, 12);
  const then = state.runs.find(({ id }) => id === state.atlas);
  return panel(
    run.unchanged ? "The last change" : title,
    {},
    run.unchanged && h("p", {}, `The latest run changed nothing. These flows are from ${then ? `the run of ${time(then.started)}` : "an earlier one"}.`),
    columns(chart(atlas.source, "Flows of nodes between communities", (width) => sankey(moves, width)), table(shown, few)),
    note(
      "Nodes that stayed are not shown. ",
      flows.count > moves.length && `The chart has the ${moves.length} largest of ${count(flows.count)} flows. `,
      moves.length > few.length && `The table has the ${few.length} largest.`,
    ),
  );
}

function sankey(moves, width) {
  const ends = new Map();
  const placeOf = (side) => (move) => {
    const name = `${side} ${move[side].words}`;
    if (!ends.has(name)) ends.set(name, { ...move[side], place: ends.size });
    return ends.get(name).place;
  };
  const source = moves.map(placeOf("from"));
  const left = ends.size;
  const target = moves.map(placeOf("to"));
  const colour = ({ community }) => (community ? look(community).fill : GREY);
  const label = ({ community, words }) => (community ? `${community.id} ${communityName(community, 1)}` : words);
  const trace = {
    type: "sankey",
    arrangement: "fixed",
    valueformat: ",d",
    textfont: { shadow: "none" },
    node: {
      pad: 16,
      thickness: 14,
      line: { width: 0 },
      label: [...ends.values()].map((end) => inert(fitted(label(end), width / 2 - 40))),
      color: [...ends.values()].map(colour),
      hoverinfo: "none",
    },
    link: { source, target, value: moves.map((move) => move.nodes), color: moves.map((move) => `${colour(move.from)}44`), hoverinfo: "none" },
  };
  const height = Math.max(140, 32 * Math.max(left, ends.size - left), 35 * Math.min(12, moves.length));
  return { traces: [trace], layout: { height } };
}
