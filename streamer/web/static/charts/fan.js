// The fan chart. Its time axis is plain epoch seconds with labels of our own, because plotly knows
// no time zones, and local stamps would fold the chart over itself when the clocks go back.

import { byId, element, fill, key, show } from "../dom.js";
import { amount, clockOf, duration, scaleFor, seconds } from "../format.js";
import { fanPoints } from "./bands.js";
import { MARGIN, colour, plot } from "./plot.js";

const DAY = 86400;
const LABEL_STEPS = [60, 300, 900, 1800, 3600, 7200, 10800, 21600, 43200, DAY];
const LABEL_WIDTH_PX = 54;

/** What the chart shows, for the legend to read from. */
let scene = null;
/** Where the pointer is, in pixels from the chart's left edge. */
let pointerX = null;

export function drawFan(site, target, { latest, history, view }) {
  const timed = (points) => points.map((point) => ({ ...point, time: seconds(point.time) }));
  const now = seconds(latest.issued);
  const end = now + Math.min(view.span, target.horizons_s.at(-1));
  const ahead = fanPoints(latest, target);
  // A lone horizon has no neighbour to make a band with, so it gets the width of its tick.
  if (latest.forecast.length === 1)
    ahead.push({ ...ahead.at(-1), time: ahead.at(-1).time + site.tick_s });
  scene = {
    now,
    range: [now - view.span, end],
    clock: clockOf(site.timezone),
    tick: site.tick_s,
    unit: latest.unit,
    horizon: view.horizon,
    measured: timed(history.measured),
    expected: timed(history.expected),
    earlier: timed(history.forecast),
    ahead,
  };

  const { factor, symbol } = scaleFor(largest(scene), latest.unit);
  const [measured, expected, earlier] = ["measured", "expected", "earlier"].map((name) =>
    unbroken(scene[name], site.tick_s),
  );
  const banded = runs(ahead, (a, b) => "q05" in a === "q05" in b).filter((run) => "q05" in run[0]);
  const traces = [
    band("earlier band", earlier, "q05", "q95", factor, "earlier-band"),
    band("90 % band", banded, "q05", "q95", factor, "band"),
    band("50 % band", banded, "q25", "q75", factor, "band"),
    line("earlier", earlier, "mean", factor, { color: colour("earlier"), width: 1.3 }),
    line("expected", expected, "value", factor, {
      color: colour("expected"),
      width: 1.6,
      dash: "4px,3px",
    }),
    line("measured", measured, "value", factor, { color: colour("ink"), width: 1.6 }),
    line("forecast", [ahead], "mean", factor, { color: colour("forecast"), width: 2.2 }),
  ];
  fill("fan-title", "Measured and forecast", symbol && element("span.quiet", ` in ${symbol}`));
  plot("fan", traces, layout(target), { staticPlot: true });
  showLegend();
}

function largest({ measured, earlier, ahead }) {
  const sizes = [...measured, ...earlier, ...ahead].map((point) =>
    Math.abs(point.value ?? point.q95 ?? point.mean),
  );
  return sizes.reduce((a, b) => Math.max(a, b), 0);
}

/** Split points into runs, in which each belongs with the one before. */
function runs(points, belongs) {
  const all = [];
  points.forEach((point, i) =>
    i && belongs(points[i - 1], point) ? all.at(-1).push(point) : all.push([point]),
  );
  return all;
}

/** A missing tick is a gap in the line: neither a zero nor a bridge. */
const unbroken = (points, tick) => runs(points, (a, b) => b.time - a.time <= tick);

/** One value for each point, and a null after each run, where plotly lifts the pen. */
const strokes = (parts, read) => parts.flatMap((run) => [...read(run), null]);

function line(name, parts, field, factor, look) {
  return {
    name,
    x: strokes(parts, (run) => run.map((point) => point.time)),
    y: strokes(parts, (run) => run.map((point) => factor * point[field])),
    mode: "lines",
    line: look,
    // A point between two gaps would not show as a line.
    ...(parts.some((run) => run.length === 1) && {
      mode: "lines+markers",
      marker: {
        line: { width: 0 },
        size: strokes(parts, (run) => run.map(() => (run.length === 1 ? 4 : 0))),
      },
    }),
  };
}

function band(name, parts, low, high, factor, shade) {
  const around = (run, out, back) => [...run.map(out), ...run.map(back).reverse()];
  return {
    name,
    x: strokes(parts, (run) =>
      around(
        run,
        (point) => point.time,
        (point) => point.time,
      ),
    ),
    y: strokes(parts, (run) =>
      around(
        run,
        (point) => factor * point[high],
        (point) => factor * point[low],
      ),
    ),
    mode: "none",
    fill: "toself",
    fillcolor: colour(shade),
  };
}

function layout({ kind, old }) {
  const { now, range, clock } = scene;
  const marks = timeMarks();
  const label = (time) =>
    clock.secondOfDay(time) ? clock.time(time) : `<b>${clock.day(time).slice(0, -4)}</b>`;
  const at = { x0: now, x1: now, yref: "paper", y0: 0, y1: 1 };
  return {
    xaxis: { type: "linear", range, tickvals: marks, ticktext: marks.map(label) },
    yaxis: { rangemode: kind === "generic" ? "normal" : "tozero", exponentformat: "SI" },
    shapes: [{ type: "line", ...at, line: { color: colour("quiet"), width: 1, dash: "3px,3px" } }],
    annotations: [
      {
        x: now,
        yref: "paper",
        y: 1,
        yanchor: "bottom",
        showarrow: false,
        text: old ? "issued" : "now",
      },
    ],
  };
}

/** Round local times, as many as there is room to label. */
function timeMarks() {
  const {
    range: [start, end],
    clock,
  } = scene;
  const least = ((end - start) * LABEL_WIDTH_PX) / plotWidth();
  const step = LABEL_STEPS.find((each) => each >= least) ?? DAY;
  // Every zone's offset is a multiple of a quarter of an hour.
  const stride = Math.min(step, 900);
  const marks = [];
  for (let time = Math.ceil(start / stride) * stride; time <= end; time += stride) {
    if (clock.secondOfDay(time) % step === 0) marks.push(time);
  }
  return marks.filter((_, i) => i % Math.ceil(least / step) === 0);
}

const plotWidth = () => Math.max(byId("fan").clientWidth - MARGIN.l - MARGIN.r, 1);

/** The legend, which also tells the values under the pointer. */
function showLegend() {
  const { clock, unit, horizon } = scene;
  const time = pointedTime();
  const entry = (look, shade, name, points, ...fields) => {
    const point = points.find((each) => each.time === time && fields[0] in each);
    const value =
      point &&
      element(
        "b",
        amount(
          fields.map((field) => point[field]),
          unit,
        ),
      );
    return (time === null ? points.length > 0 : point) && key(look, shade, `${name} `, value);
  };
  fill(
    "legend",
    time !== null && element("b", `${clock.day(time)}, ${clock.time(time)}`),
    entry("line", "ink", "Measured", scene.measured, "value"),
    entry("dashed", "expected", "Expected from the inputs", scene.expected, "value"),
    entry("line", "earlier", `Forecast ${duration(horizon)} before`, scene.earlier, "mean"),
    entry("area", "earlier-band", "Its 90 % band", scene.earlier, "q05", "q95"),
    entry("line", "forecast", "Forecast", scene.ahead, "mean"),
    entry("area.twice", "band", "50 % band", scene.ahead, "q25", "q75"),
    entry("area", "band", "90 % band", scene.ahead, "q05", "q95"),
  );
  show("cursor", time !== null);
  const [start, end] = scene.range;
  byId("cursor").style.left = `${MARGIN.l + (plotWidth() * (time - start)) / (end - start)}px`;
}

function pointedTime() {
  if (pointerX === null) return null;
  const {
    range: [start, end],
    now,
    tick,
    ahead,
  } = scene;
  const time =
    start + (end - start) * Math.min(Math.max((pointerX - MARGIN.l) / plotWidth(), 0), 1);
  if (time < now - tick / 2) return Math.round(time / tick) * tick;
  const times = ahead.map((point) => point.time);
  return times.reduce((a, b) => (Math.abs(b - time) < Math.abs(a - time) ? b : a));
}

function follow(event) {
  // A finger leaves as soon as it lifts, and its reading should stay.
  if (!scene || (event.type === "pointerleave" && event.pointerType === "touch")) return;
  const isOver = event.type === "pointermove" || event.type === "pointerdown";
  pointerX = isOver ? event.clientX - byId("fan").getBoundingClientRect().left : null;
  showLegend();
}

for (const type of ["pointermove", "pointerdown", "pointerleave", "pointercancel"]) {
  byId("fan-frame").addEventListener(type, follow);
}
