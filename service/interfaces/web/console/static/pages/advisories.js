import { currentTable, grouped } from "../lib/advisories.js";
import { inputsButton } from "../lib/details.js";
import { byId, show } from "../lib/dom.js";
import { onState } from "../lib/live.js";
import { t } from "../lib/page.js";

const INPUTS = ["", ({ id }) => inputsButton(id)];

onState(({ advisories }) => {
  // Each of the others keeps its row, since it has inputs of its own.
  const rows = [...advisories.filter((each) => each.kind !== "risk"), ...grouped(advisories.filter((each) => each.kind === "risk"))];
  show(byId("current"), currentTable(rows, t("console.no_advice_yet"), INPUTS));
});
