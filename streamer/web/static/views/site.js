// One target of one site.

import { drawFan } from "../charts/fan.js";
import { loadPlotly } from "../charts/plot.js";
import { drawScores } from "../charts/scores.js";
import { byId, element, fill, notice, show } from "../dom.js";
import { amount, clockOf, duration, roughly, seconds, words } from "../format.js";
import { showFeeds } from "./health.js";

const DAY = 86400;
const SPANS = [900, 3600, 6 * 3600, DAY, 3 * DAY, 7 * DAY];
const MIN_TICKS = 12;
const MAX_TICKS = 10_080; // What the API gives in one answer.

/** What the charts were last drawn from. */
let drawn = null;

/** How much past to show and at which horizon: the address's choice where it is possible. */
export function chooseView({ tick_s }, { horizons_s: horizons }, route) {
  const spans = SPANS.filter((span) => span >= MIN_TICKS * tick_s && span <= MAX_TICKS * tick_s);
  const roomy = Math.min(DAY, 4 * horizons.at(-1));
  const pick = (options, wanted, usual) =>
    options.find((each) => each === Number(wanted)) ??
    options.find((each) => each >= usual) ??
    options.at(-1);
  return {
    spans,
    span: pick(spans, route.span, roomy),
    horizon: pick(horizons, route.horizon, 3600),
  };
}

export async function showSite({ site, target, alerts, chart, feeds }) {
  const clock = clockOf(site.timezone);
  const issued = chart && seconds(chart.latest.issued);
  fill("name", site.site, target && element("span", ` · ${target.target}`));
  fill("issued", chart && `Forecast of ${clock.full(issued)} · `, `${clock.zone} time`);
  showNotices(target, alerts.firing, clock);
  showEvents(alerts.events, clock);
  showFeeds(feeds);
  show("waiting", !chart);
  show("forecast", chart);
  drawn = chart ? drawn : null;
  if (!chart) return showWaiting(site, target);

  byId("forecast").classList.toggle("old", target.old);
  showTiles(chart, target, clock);
  await loadPlotly();
  if (drawn?.chart === chart) return;
  drawn = { site, target, chart };
  showOptions("span", chart.view.spans, chart.view.span);
  showOptions("horizon", target.horizons_s, chart.view.horizon);
  drawCharts();
}

function drawCharts() {
  if (!drawn) return;
  drawFan(drawn.site, drawn.target, drawn.chart);
  drawScores(drawn.target, drawn.chart);
}

function showWaiting(site, target) {
  const [title, text] = target
    ? [
        "No forecast yet",
        `The first comes once a tick of ${duration(site.tick_s)} has closed. The feeds below show what arrives.`,
      ]
    : [
        "Nothing to forecast",
        "This site only records. Add a target to its config to get forecasts.",
      ];
  fill("waiting", element("h2", title), element("p.quiet", text));
}

function showNotices(target, firing, clock) {
  const alerts = firing
    .filter((alert) => alert.target === target?.target)
    .map((alert) =>
      notice(
        "bad",
        `${words(alert.rule)}:`,
        target.firing[alert.rule] ?? alert.message,
        element("small", `Since ${clock.full(seconds(alert.time))}`),
      ),
    );
  const old =
    target?.old &&
    notice(
      "warn",
      `This forecast is ${roughly(target.age_s)} old.`,
      "The daemon should issue one at every tick; see its log.",
    );
  fill("notices", old, alerts);
}

function showEvents(events, clock) {
  const items = events.map((alert) =>
    element(
      "li",
      alert.state === "firing"
        ? element("span.pill.bad", "Began")
        : element("span.pill.good", "Ended"),
      ` ${words(alert.rule)} · ${alert.target} `,
      element("span.quiet", `· ${clock.full(seconds(alert.time))}`),
      element("small", alert.message),
    ),
  );
  fill("events", items.length ? element("ul", items) : element("p.quiet", "None so far."));
}

function showTiles({ latest, history, view }, { old }, clock) {
  const tile = (title, value, note) =>
    element(
      "div.card",
      element("span.quiet", title),
      element("strong", value),
      element("small", note),
    );
  const { unit, energy } = latest;
  const issued = seconds(latest.issued);
  const last = history.measured.at(-1);
  const ahead = latest.forecast.find((point) => point.horizon_s === view.horizon);
  const [today, tomorrow] = [clock.day(issued), clock.nextDay(issued)];
  fill(
    "tiles",
    last
      ? tile(
          "Last measured",
          amount(last.value, unit),
          `at ${clock.near(seconds(last.time), issued)}`,
        )
      : tile("Last measured", "–", `nothing in ${duration(view.span)}`),
    ahead &&
      tile(
        old ? `For ${clock.near(issued + view.horizon, issued)}` : `In ${duration(view.horizon)}`,
        amount(ahead.mean, unit),
        ["90 % band: ", element("span.whole", amount([ahead.q05, ahead.q95], unit))],
      ),
    energy &&
      tile(
        old ? today : "Today",
        amount(energy.today_so_far + energy.rest_of_today, energy.unit),
        `${amount(energy.today_so_far, energy.unit)} so far`,
      ),
    energy &&
      tile(
        old ? tomorrow : "Tomorrow",
        amount(energy.tomorrow, energy.unit),
        old ? "forecast" : tomorrow,
      ),
  );
}

function showOptions(id, spans, chosen) {
  fill(
    id,
    spans.map((span) => new Option(duration(span), span)),
  );
  if (byId(id).value !== String(chosen)) byId(id).value = chosen;
}

// The charts hold colours and label spacings that CSS cannot reach.
matchMedia("(prefers-color-scheme: dark)").addEventListener("change", drawCharts);
new ResizeObserver(() => byId("fan").clientWidth && drawCharts()).observe(byId("fan-frame"));
