import { currentTable, grouped } from "../lib/advisories.js";
import { latestOnly } from "../lib/api.js";
import { bullets, byId, folded, h, show } from "../lib/dom.js";
import { moment, percent, pressure, seconds } from "../lib/format.js";
import { instrumentsInDoubt, takeOutButton } from "../lib/instruments.js";
import { exceeded, isOpen, onState, stopwatch } from "../lib/live.js";
import { may, page, t } from "../lib/page.js";
import { doubtsBanner, tagsTable } from "../lib/plant.js";
import { draw } from "../lib/plots.js";
import { schematic } from "../lib/schematic.js";
import { adviceOn, strokeOf } from "../lib/valves.js";
import { advice, adviceLine, cannotHappen, checkName, mark, sentences, unbroken } from "../lib/verdicts.js";

const REDRAW_MS = 5000;
const MOST_RISKS = 3;
const MOST_CARDS = 2;
const { site } = page;
const operable = site.valves.filter((valve) => valve.operable);

const link = (query) => `/what-if?${new URLSearchParams(query)}`;
const whatIf = (text, query) => may("operator") && h("a.button", { href: link(query) }, text);
const position = (valve, state) => valve.id in state.openings && h("span.soft", t("console.opening_open", { opening: percent(state.openings[valve.id]) }));

function valveCard(valve, state) {
  const { advisory, shut, least } = strokeOf(valve.id, state);
  const given = least !== null;
  return h(`section.panel.card.${advisory.verdict}`, { "data-valve": valve.id },
    h("div.row", h("h2", t("console.valve_id", { id: valve.id })), position(valve, state)),
    given && h("p", shut ? t("console.open_over_at_least") : t("console.close_over_at_least")),
    h("div.row", given && h("p.big.grow", least, h("small", "s")), mark(advisory)),
    (advisory.verdict !== "safe" || !given) && h("p", advice(advisory)),
    given && !shut && advisory.open_seconds !== null && h("p.soft", t("console.to_open_fully", { time: seconds(advisory.open_seconds) })),
    h("div.row",
      whatIf(t("console.check_move"), { subject: valve.id }),
      given && whatIf(t("console.faster_strokes"), { subject: valve.id, to: shut ? 100 * valve.widest : 0, ask: "strokes" })));
}

/** What to do, without the why: that is under the open advisories. */
function valveRow(valve, state) {
  const { advisory } = strokeOf(valve.id, state);
  return h("div.entry", { "data-valve": valve.id },
    h("div.row.unwrapped",
      h("div.row.grow", h(may("operator") ? "a" : "span", { href: link({ subject: valve.id }) }, h("strong", valve.id)), position(valve, state)),
      mark(advisory)),
    h("p.small", sentences(advice(advisory))[0]));
}

function checkRow(check, state) {
  const advisory = adviceOn(check.id, state);
  const idle = cannotHappen(advisory);
  const known = advisory.verdict !== "unknown" && advisory.pressure_max !== null && !idle;
  const range = known && t("console.pressure_from_low_to_high", { low: pressure(advisory.pressure_min), high: pressure(advisory.pressure_max) });
  return h("div.entry",
    h("div.row.unwrapped", h("strong.grow", checkName(check.id)), mark(advisory)),
    advisory.verdict !== "safe" && adviceLine(advisory),
    idle && h("p.small.soft", t("now.nothing_would_move")),
    range && h("p.small.soft", range));
}

function stationCard(station, state) {
  const checks = site.checks.filter((check) => check.trips.some((pump) => station.pumps.includes(pump)));
  const known = station.pumps.every((pump) => pump in state.running);
  const running = station.pumps.filter((pump) => state.running[pump]).length;
  const changes = station.pumps.map((pump) => state.pump_changes[pump]).filter(Boolean).sort((a, b) => b.at.localeCompare(a.at));
  return h("section.panel.card",
    h("div.row", h("h2", t("console.pumps_name", { name: station.pumps.join(", ") })), known && h("span", t("console.running_of_all_running", { running, all: station.pumps.length }))),
    changes.map((each) => h("p.small", { class: each.tripped ? "notice caution" : "soft" }, `${moment(each.at)} ${each.message}`)),
    checks.length ? checks.map((check) => checkRow(check, state)) : h("p.small.soft", t("console.no_scheduled_check_covers_trip_here")),
    h("div.row", (running > 0 || !known) && whatIf(t("console.what_if_trips_now"), { subject: station.name, ask: "check" })));
}

function cards(state) {
  const others = site.checks.filter((check) => !check.trips.length);
  return [
    operable.length <= MOST_CARDS && operable.map((valve) => valveCard(valve, state)),
    site.stations.map((station) => stationCard(station, state)),
    others.length > 0 && h("section.panel.card", h("h2", t("console.scheduled_checks")), others.map((check) => checkRow(check, state))),
  ];
}

function openAdvisories(state) {
  const open = grouped(state.advisories.filter((each) => isOpen(each) && !each.waiting));
  const more = open.filter((each) => each.kind === "risk").slice(MOST_RISKS);
  return [
    currentTable(open.filter((each) => !more.includes(each)), t("console.nothing_needs_attention")),
    more.length > 0 && h("p.apart", h("a", { href: "/advisories" }, unbroken(t("now.more_risks", { count: more.flatMap((each) => [each, ...each.alike ?? []]).length })))),
  ];
}

/** Draws a figure of the service's again every few seconds, and at once if its query or `reason` changes. */
function livePlot(id, path) {
  const getFigure = latestOnly();
  let last = null;
  return async (query, reason) => {
    const key = JSON.stringify([query, reason]);
    if (last?.key === key && last.since() < REDRAW_MS) return;
    last = { key, since: stopwatch() };
    const figure = await getFigure(path, query).catch(() => ({ data: [], layout: {} }));
    if (figure) await draw(byId(id), figure, JSON.stringify(query));
  };
}
const drawProfile = livePlot("profile", "/state/profile");
const drawRecent = livePlot("recent", "/state/recent");

function plotGauge(name) {
  byId("gauge").value = name;
  byId("recent").scrollIntoView({ block: "center" });
}

onState((state) => {
  const problems = state.problems.length > 0 && h("div.notice.caution", h("strong", t("console.surgewise_problem")), bullets(state.problems));
  show(byId("doubts"), doubtsBanner(state), problems);
  show(byId("swing"), state.swing >= 1 && t("now.swinging", { height: pressure(state.swing) }));
  show(byId("schematic"), schematic(state, plotGauge));
  show(byId("cards"), cards(state));
  show(byId("valves"), operable.length > MOST_CARDS && h("details.panel.card", h("summary", t("now.valves")), operable.map((valve) => valveRow(valve, state))));
  show(byId("open"), openAdvisories(state));
  show(byId("instruments"), instrumentsInDoubt(state));
  if (byId("all-tags").open) show(byId("tags"), tagsTable(state.tags, may("engineer") && ["", ({ name }) => takeOutButton(name, state)]));
  else show(byId("tags"));
  show(byId("notes"), folded(t("console.corrections_and_assumptions"), state.notes));
  drawProfile({ route: byId("route").value, view: byId("view").value }, state.doubts.length > 0);
  drawRecent({ gauge: byId("gauge").value }, Boolean(exceeded(state)));
});
