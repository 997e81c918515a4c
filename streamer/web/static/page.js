// Keeps the page current: asks the API for what the address names, and hands it to the views.

import { byId, fill, link, show } from "./dom.js";
import { counted, roughly, seconds } from "./format.js";
import { showHealth, showStatus } from "./views/health.js";
import { showOverview } from "./views/overview.js";
import { chooseView, showSite } from "./views/site.js";

const MAX_TABS = 6;
const TIMEOUT_MS = 15_000;

/** Every site, as last heard. A fleet's list is renewed only while the overview shows. */
let sites = [];
let clock = "wall";
/** The forecast and history on show, which hold until the next issue. */
let drawn = {};
let heardAt = null;
let round = 0;
let timer;

class ApiError extends Error {}

async function get(route, parameters = {}) {
  // Not simply relative, because fetch refuses an address that was opened with a login in it.
  const url = new URL(`api/v1/${route}`, location.origin + location.pathname);
  url.search = new URLSearchParams(parameters);
  const response = await fetch(url, { signal: AbortSignal.timeout(TIMEOUT_MS) });
  const answer = await response.json();
  if (!response.ok) throw new ApiError(answer.error);
  return answer;
}

const currentRoute = () => Object.fromEntries(new URLSearchParams(location.hash.slice(1)));
const isFleet = () =>
  sites.flatMap((site) => site.targets).length > MAX_TABS || sites.length > MAX_TABS;

/** Fetch all that a route shows, and return the function that shows it. */
async function load(route) {
  const isKnown = sites.some((each) => each.site === route.site);
  const answer = await get("sites", isKnown && isFleet() ? { site: route.site } : {});
  clock = answer.clock;
  if (!isKnown || !isFleet()) sites = answer.sites;

  const opensOnSite = !("site" in route || "all" in route) && (!isFleet() || sites.length === 1);
  const site = answer.sites.find((each) => opensOnSite || each.site === route.site);
  if (!site) {
    const [health, alerts] = await Promise.all([get("health"), get("alerts", { limit: 0 })]);
    return () => {
      showFrame(health);
      showOverview(sites, alerts.firing);
    };
  }

  const target = site.targets.find((each) => each.target === route.target) ?? site.targets[0];
  const [health, alerts, chart] = await Promise.all([
    get("health", { site: site.site }),
    get("alerts", { site: site.site, limit: 8 }),
    target?.issued ? loadChart(site, target, route) : null,
  ]);
  return () => {
    showFrame(health, site, target);
    return showSite({ site, target, alerts, chart, feeds: health.feeds });
  };
}

async function loadChart(site, target, route) {
  const view = chooseView(site, target, route);
  const names = { site: site.site, target: target.target };
  const identity = JSON.stringify([names, target.issued, view]);
  if (drawn.identity !== identity) {
    const latest = await get("forecast", names);
    const since = new Date(1000 * (seconds(latest.issued) - view.span)).toISOString();
    const span = { since, until: latest.issued, horizon_s: view.horizon };
    drawn = { identity, view, latest, history: await get("history", { ...names, ...span }) };
  }
  return drawn;
}

function showFrame(health, site, target) {
  showHealth(health, clock, target?.old);
  showTabs(site, target);
  show("overview", !site);
  show("site", site);
  document.title = [target?.target, site?.site, "tickcast"].filter(Boolean).join(" · ");
}

function showTabs(site, target) {
  const tab = (route, text, isCurrent, isFiring) =>
    Object.assign(link(route, text), { ariaCurrent: isCurrent, className: isFiring ? "bad" : "" });
  const tabs = (isFleet() ? [site].filter(Boolean) : sites).flatMap((each) =>
    each.targets.map((own) =>
      tab(
        { site: each.site, target: own.target },
        `${each.site} · ${own.target}`,
        own === target,
        Object.keys(own.firing).length,
      ),
    ),
  );
  const all = sites.length > 1 && tab({ all: "" }, `All ${counted(sites.length, "site")}`, !site);
  fill("tabs", all, (all || tabs.length > 1) && tabs);
}

function showLost(error) {
  const answered = error instanceof ApiError;
  const cause = answered ? `tickcast answers: ${error.message}.` : "No connection to tickcast.";
  const age = heardAt && ` What you see is from ${roughly((Date.now() - heardAt) / 1000)} ago.`;
  fill("lost", cause, age, " Trying again.");
  show("lost", true);
  showStatus("bad", answered ? "Error" : "Offline");
  // The daemon may come back with other sites.
  if (answered) sites = [];
}

async function refresh() {
  clearTimeout(timer);
  const own = ++round;
  const draw = await load(currentRoute()).catch((error) => error);
  if (own !== round) return;
  if (!document.hidden) timer = setTimeout(refresh, pauseMs());
  if (draw instanceof Error) return showLost(draw);
  heardAt = Date.now();
  show("lost", false);
  await draw();
}

function pauseMs() {
  if (isFleet()) return 10_000;
  return clock === "event" ? 1000 : 3000;
}

for (const name of ["span", "horizon"]) {
  byId(name).addEventListener("change", ({ target: { value } }) => {
    location.hash = new URLSearchParams({ ...currentRoute(), [name]: value });
  });
}
addEventListener("hashchange", refresh);
document.addEventListener("visibilitychange", refresh);
refresh();
