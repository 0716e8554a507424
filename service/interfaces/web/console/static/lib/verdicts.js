import { h } from "./dom.js";
import { page, t } from "./page.js";

const NOW = { unsafe: t("console.unsafe"), unknown: t("console.unknown"), caution: t("console.caution"), safe: t("console.safe") };
const PAST = { unsafe: t("console.was_unsafe"), unknown: t("console.was_unknown"), caution: t("console.was_caution"), safe: t("console.was_safe") };

export const WORST_FIRST = Object.keys(NOW);
export const rank = (verdict) => WORST_FIRST.indexOf(verdict);
export const badge = (verdict, text = NOW[verdict]) => h(`span.verdict.${verdict}`, { title: text !== NOW[verdict] && NOW[verdict] }, text);
export const pastBadge = (verdict) => h(`span.verdict.past.${verdict}`, PAST[verdict]);

/** Such as a trip of pumps that stand. Its "safe" would seem to be about the pumps when they run. */
export const cannotHappen = ({ verdict, findings }) => verdict === "safe" && findings.some(({ rule }) => rule === "nothing_happens");
export const mark = (advisory) => (cannotHappen(advisory) ? h("span.verdict.idle", t("now.does_not_apply")) : badge(advisory.verdict));

/** So that no line ends between a number and its unit. */
export const unbroken = (text) => text.replace(/(\d) (?=(m|s|%|ft|psi)(?![a-z]))/g, "$1\u00a0");

/** The advice without its first word, which the badge beside it already says. */
export function advice({ verdict, advice: text }) {
  const opening = page.openings[verdict];
  return unbroken(opening && text.startsWith(opening) ? text.slice(opening.length).trim() : text);
}

export const firstSentence = (text) => text.match(/^.*?(?:\. |。|$)/s)[0];

/** Advice says what to do first, so its first sentence stands out. */
export function sentences(text) {
  const first = firstSentence(text);
  const rest = text.slice(first.length);
  return [h("span.lead", first), rest && h("span.rest", rest)];
}

/** A verdict is on its subject. An arrow sets apart the way out, which must not seem to be what is unsafe. */
export const adviceLine = (advisory) =>
  h("p", { class: ["unsafe", "caution"].includes(advisory.verdict) && "to-do" }, sentences(advice(advisory)));

export const checkName = (id) => unbroken(page.site.checks.find((check) => check.id === id)?.name || id);

export const withdrawn = (why = t("common.advice_expired")) => ({
  id: null,
  episode: null,
  verdict: "unknown",
  advice: why,
  acknowledged: null,
  findings: [],
  notes: [],
  close_seconds: null,
  open_seconds: null,
});
