// What the page says about the job itself, and in place of a view where there is none to show.

import { h } from "./dom.js";
import { time } from "./format.js";
import { Problem } from "./source_server.js";
import { runPanel } from "./view_changes.js";
import { message, notice } from "./widgets.js";

const BY_ITSELF = "This page checks again by itself.";

export function notices({ runs, run, at_work: atWork }) {
  const more = () => h("a", { href: "#/changes" }, "See the runs.");
  const unfinished = runs.some(({ status }) => status === "unfinished");
  return [
    unfinished &&
      notice(
        "A run is unfinished, so old and new labels are mixed in Neo4j. The next run repairs that. ",
        more(),
      ),
    run &&
      runs[0]?.status === "failed" &&
      notice(
        `The run of ${time(runs[0].started)} failed. What is shown is from the last complete one. `,
        more(),
      ),
    atWork && notice("A run is at work. Its result will appear here."),
  ];
}

export function origin({ run }, live) {
  if (!run) return "";
  const where = live
    ? "Names and labels are checked against Neo4j as they are shown."
    : "This file does not follow later runs.";
  return `From the run of ${time(run.started)}. ${where}`;
}

export async function nothingYet({ runs }) {
  const remedy = "Run it with `connclust run` and its job file.";
  if (!runs.length)
    return message(
      "This job has not run yet",
      remedy,
      "If it has, check the job's name and the database.",
      BY_ITSELF,
    );
  const title = runs.some(({ status }) => status === "complete")
    ? "The job's ConnclustAtlas nodes are missing"
    : "No run of this job is complete";
  return [message(title, remedy, BY_ITSELF), await runPanel(runs)];
}

export function failure(error, live) {
  if (error instanceof Problem)
    return message("The communities cannot be read", error.message, live && BY_ITSELF);
  console.error(error);
  return message(
    "This view could not be drawn",
    String(error),
    "If the job's Connclust nodes were edited, clean and run the job. Otherwise this is a bug: please report it.",
  );
}
