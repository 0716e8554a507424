import { h } from "./dom.js";
import { page, t } from "./page.js";

const NOW = { unsafe: t("UNSAFE"), unknown: t("UNKNOWN"), caution: t("CAUTION"), safe: t("SAFE") };
const PAST = { unsafe: t("was unsafe"), unknown: t("was unknown"), caution: t("was caution"), safe: t("was safe") };

export const WORST_FIRST = Object.keys(NOW);
export const rank = (verdict) => WORST_FIRST.indexOf(verdict);
export const worst = (verdicts) => WORST_FIRST.find((verdict) => verdicts.includes(verdict)) ?? "unknown";
export const badge = (verdict) => h(`span.verdict.${verdict}`, NOW[verdict]);
export const pastBadge = (verdict) => h(`span.verdict.past.${verdict}`, PAST[verdict]);

/** The advice without its first word, which the badge beside it already says. */
export function advice({ verdict, advice: text }) {
  const opening = page.openings[verdict];
  return text.startsWith(opening) ? text.slice(opening.length).trim() : text;
}

export function subjectName({ kind, subject }) {
  const name = kind === "check" ? subject : subject.slice(kind.length + 1);
  if (kind === "check") return page.site.checks.find((check) => check.id === name)?.name || name;
  if (kind === "stroke") return t("Closing {valve}", { valve: name });
  return kind === "risk" ? t("Sweep: {name}", { name }) : t("Replay: {name}", { name });
}

export const withdrawn = (why = t("This advice has expired.")) => ({
  id: null,
  verdict: "unknown",
  advice: why,
  acknowledged: null,
  findings: [],
  notes: [],
  close_seconds: null,
  open_seconds: null,
});
