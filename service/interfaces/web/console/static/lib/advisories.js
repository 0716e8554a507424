// Lists of advisories, and acknowledging one.
import { guarded, post } from "./api.js";
import { button, byId, folded, h, show, table } from "./dom.js";
import { minute } from "./format.js";
import { isOpen, needsAcknowledging, onState } from "./live.js";
import { may, t } from "./page.js";
import { advice, adviceLine, firstSentence, mark, pastBadge, rank, sentences } from "./verdicts.js";

const dialog = byId("acknowledging");
const form = dialog.querySelector("form");
const notice = form.querySelector(".notice");
let chosen = null;

form.onreset = () => dialog.close();
form.onsubmit = guarded(async () => {
  for (const { id } of [chosen, ...chosen.alike ?? []]) await post(`/advisories/${id}/acknowledge`, { comment: form.elements.comment.value });
  dialog.close();
}, notice);

/** What is acknowledged stays what the reader chose. If that ends meanwhile, the dialog says so. */
function showChosen(present) {
  const stands = present?.episode === chosen.episode;
  if (stands && present.id !== null) chosen = { ...present, title: chosen.title, alike: chosen.alike };
  show(byId("acknowledging-what"),
    h("div.row", stands ? mark(chosen) : pastBadge(chosen.verdict), h("strong", chosen.title)),
    stands ? adviceLine(chosen) : h("p", t("now.has_ended")),
    otherRisks(chosen),
    !stands && present && h("div.row", t("now.now_it_is"), mark(present), adviceLine(present)),
    acknowledged(chosen));
}

function acknowledge(advisory) {
  chosen = advisory;
  form.reset();
  show(notice);
  showChosen(advisory);
  const action = advisory.acknowledged ? t("now.add_comment") : t("console.acknowledge");
  for (const element of form.querySelectorAll("h2, .primary")) show(element, action);
  dialog.showModal();
}
onState(({ advisories }) => dialog.open && showChosen(advisories.find((each) => each.subject === chosen.subject)));

const remark = ({ user, at, comment }) => h("div.small.soft.remark", `${user}, ${minute(at)}`, comment && [" ", h("q", comment)]);
export const acknowledged = ({ acknowledged: first, comments }) => first && [first, ...comments].map(remark);

export function acknowledgement(advisory) {
  const open = () => acknowledge(advisory);
  if (needsAcknowledging(advisory)) return may("operator") ? button(t("console.acknowledge"), open) : t("console.not_acknowledged");
  return advisory.acknowledged && h("div", acknowledged(advisory), may("operator") && button(t("now.add_comment"), open, "link"));
}

// What is wrong in the main comes first. The sweep's risks stand for weeks, and must not bury it.
const standing = (advisory) => (!isOpen(advisory) ? 3 : ({ plant: 0, risk: 2 }[advisory.kind] ?? 1));
const byUrgency = (a, b) => standing(a) - standing(b) || rank(a.verdict) - rank(b.verdict) || a.subject.localeCompare(b.subject);

/** A lost link ends all advice for one reason, and many of the sweep's risks call for one action. */
function inCommon(advisory) {
  if (advisory.verdict === "unknown") return advisory.advice;
  return advisory.kind === "risk" ? firstSentence(advice(advisory)) : { subject: advisory.subject };
}

/** Those that say the same are read and acknowledged once. */
export function grouped(advisories) {
  const groups = new Map();
  for (const each of [...advisories].sort(byUrgency)) {
    const seen = [each.acknowledged, ...each.comments].map((said) => said && [said.user, said.comment]);
    const key = JSON.stringify([each.verdict, inCommon(each), each.id === null, seen]);
    groups.set(key, [...groups.get(key) ?? [], each]);
  }
  return [...groups.values()].map(([first, ...alike]) => {
    const values = { title: first.title, count: alike.length };
    const title = first.verdict === "unknown" ? t("now.title_and_more", values) : first.title;
    return alike.length ? { ...first, alike, title } : first;
  });
}

const otherRisks = ({ verdict, alike = [] }) =>
  verdict !== "unknown" && folded(t("now.risks_that_call_for_the_same"), alike.map((each) => [h("strong", each.title), " ", sentences(advice(each))[1]]));

/** What nobody has acknowledged is in bold. */
export function currentTable(advisories, empty, ...moreColumns) {
  const columns = [
    [t("common.verdict"), mark],
    [t("console.advice"), (each) => [h("p.subject", each.title), adviceLine(each), otherRisks(each)], "wide"],
    [t("console.acknowledged"), acknowledgement, "remarks"],
    ...moreColumns,
  ];
  return table(columns, [...advisories].sort(byUrgency), { empty, rowClass: (each) => (needsAcknowledging(each) ? "fresh" : "") });
}
