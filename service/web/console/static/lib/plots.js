import { page } from "./page.js";

const CONFIG = {
  responsive: true,
  displaylogo: false,
  showTips: false,
  modeBarButtons: [["zoom2d", "pan2d", "resetScale2d", "toImage"]],
};

// Plotly is large, so the words on a page never wait for it.
let loading;
export function plotly() {
  loading ??= new Promise((resolve, reject) => {
    const script = Object.assign(document.createElement("script"), { src: page.plotly });
    script.onload = () => resolve(window.Plotly);
    script.onerror = () => {
      loading = null;
      reject(new Error(`${page.plotly} did not load.`));
    };
    document.head.append(script);
  });
  return loading;
}

/** The reader's zoom is kept for as long as `revision` is the same. */
export async function draw(element, { data, layout }, revision = null) {
  element.style.height = layout.height ? `${layout.height}px` : "";
  const modebar = { bgcolor: "transparent", color: "#a9b0b6", activecolor: "#22272b", orientation: "v" };
  await (await plotly()).react(element, data, { ...layout, modebar, uirevision: revision }, CONFIG);
}
