// The summary, the box plots, and each column against the target.

import { asText, colour } from "../../../../web/static/charts/plot.js";
import { fill, show, table } from "../../../../web/static/dom.js";
import { counted, whole } from "../../../../web/static/format.js";
import { chart, decimals, figure, panels, spellTime, titled } from "../report.js";
import { correlation, outlierRows, sample, sharedRows } from "./rows.js";
import { labelOf, symbolOf } from "./timelines.js";

const MAX_POINTS = 1500;
const POINTS_IN_ALL = 12000;
const MAX_HOVERED = 14;

export function showSummary({ times, columns, target, sigma }) {
  const row = (column) => [
    labelOf(column),
    whole(column.count),
    whole(times.length - column.count),
    ...["mean", "std", "min", "q25", "median", "q75", "max"].map((name) => figure(column[name])),
    whole(outlierRows(column, sigma).length),
    decimals(correlation(column, target), 3),
  ];
  const headers = [
    "Column",
    "Values",
    "Lacking",
    "Mean",
    "σ",
    "Min",
    "25 %",
    "Median",
    "75 %",
    "Max",
    `Beyond ${sigma} σ`,
    `r with ${target.name}`,
  ];
  fill("summary-title", `Summary of ${counted(times.length, "row")}`);
  fill("summary", table(headers, columns.map(row)));
}

export function drawBoxes({ columns }) {
  const filled = columns.filter((column) => column.count);
  panels(
    "boxes",
    filled.map((column) => [labelOf(column)]),
  ).forEach((id, i) => {
    const { sorted, min, q25, median, q75, max } = filled[i];
    const reach = 1.5 * (q75 - q25);
    const box = {
      type: "box",
      x: [0],
      q1: [q25],
      median: [median],
      q3: [q75],
      lowerfence: [
        Math.min(
          sorted.find((value) => value >= q25 - reach),
          q25,
        ),
      ],
      upperfence: [
        Math.max(
          sorted.findLast((value) => value <= q75 + reach),
          q75,
        ),
      ],
      line: { color: colour("forecast"), width: 1.5 },
      fillcolor: colour("band"),
      hoverinfo: "y",
    };
    const extremes = {
      x: [0, 0],
      y: [min, max],
      mode: "markers",
      marker: { color: colour("forecast"), size: 5 },
      hoverinfo: "y",
    };
    chart(id, [box, extremes], {
      xaxis: { visible: false, range: [-0.6, 0.6] },
      yaxis: { nticks: 6 },
      margin: { l: 40, r: 4, t: 4, b: 8 },
    });
  });
}

export function drawScatter({ times, columns, target }) {
  const strength = ({ r }) => Math.abs(r) || 0;
  const others = columns
    .filter((column) => column !== target)
    .map((column) => ({ column, r: correlation(column, target) }))
    .sort((a, b) => strength(b) - strength(a));
  show("scatter-card", others.length);
  fill("scatter-title", `Each column against ${target.name}`);
  panels(
    "scatter",
    others.map(({ column, r }) => [labelOf(column), `r = ${decimals(r, 3)}`]),
  ).forEach((id, i) => {
    const { column } = others[i];
    const rows = sample(
      sharedRows(column, target),
      Math.min(MAX_POINTS, Math.ceil(POINTS_IN_ALL / others.length)),
    );
    const hovered = [...new Set([target, column, ...others.map((each) => each.column)])].slice(
      0,
      MAX_HOVERED,
    );
    const describe = (row) => [
      spellTime(times[row]),
      ...hovered.map((each) => `${each.name}: ${figure(each.values[row])} ${symbolOf(each)}`),
    ];
    const points = {
      x: rows.map((row) => column.values[row]),
      y: rows.map((row) => target.values[row]),
      hovertext: rows.map((row) => describe(row).map(asText).join("<br>")),
      hoverinfo: "text",
      hoverlabel: { align: "left" },
      mode: "markers",
      marker: { color: colour("forecast"), size: 4, opacity: rows.length > 300 ? 0.35 : 0.8 },
    };
    chart(id, [points], {
      xaxis: { nticks: 6, exponentformat: "SI" },
      yaxis: { nticks: 6, ...titled(labelOf(target)) },
    });
  });
}
