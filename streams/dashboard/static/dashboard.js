// Fetches this page again every few seconds, and swaps in what has changed.
// The server writes all the markup, so no text from the data is ever parsed here.
"use strict";

const EVERY_MS = 2000;
const TIMEOUT_MS = 15000;
let lastStatus = document.getElementById("status").innerHTML;
const loadingPictures = new Set();
const plots = new InstrumentPlots(document.getElementById("plots"));

function swapStatus(page) {
  const fresh = page.getElementById("status");
  // A swap would drop the selection of someone who is copying an alert's id.
  if (fresh.innerHTML === lastStatus || !document.getSelection().isCollapsed) return;
  lastStatus = fresh.innerHTML;
  for (const { id } of document.querySelectorAll("details[open]")) {
    page.getElementById(id)?.setAttribute("open", "");
  }
  const focused = document.activeElement.closest("#status :is(a, summary)");
  document.getElementById("status").replaceWith(fresh);
  const same = [...fresh.querySelectorAll("a, summary")].find((one) => one.isEqualNode(focused));
  same?.focus({ preventScroll: true });
}

// A chart's figure stays in place, so that it keeps its drawing and the keyboard's focus.
function updateChart(shown, fresh) {
  shown.dataset.source = fresh.dataset.source;
  const [old, caption] = [shown, fresh].map((one) => one.querySelector("figcaption"));
  if (!old.isEqualNode(caption)) old.replaceWith(caption);
}

async function updatePicture(shown, fresh) {
  const { complete, naturalWidth } = shown.querySelector("img");
  const isBroken = complete && !naturalWidth;
  if (loadingPictures.has(shown) || (shown.innerHTML === fresh.innerHTML && !isBroken)) return;
  loadingPictures.add(shown);
  // Loaded before it is shown, so that the page does not flicker.
  await document.adoptNode(fresh).querySelector("img").decode().catch(() => {});
  shown.replaceChildren(...fresh.childNodes);
  loadingPictures.delete(shown);
}

function swapPlots(page) {
  const { section } = plots;
  const { instrument } = page.getElementById("plots").dataset;
  const figures = [...page.querySelectorAll("figure")];
  for (const shown of section.querySelectorAll("figure")) {
    if (!page.getElementById(shown.id)) shown.remove();
  }
  let previous = plots.toolbar.element;
  for (const fresh of figures) {
    const shown = document.getElementById(fresh.id);
    if (!shown) previous.after(fresh);
    else if (fresh.matches(".chart, .days")) updateChart(shown, fresh);
    else updatePicture(shown, fresh);
    previous = shown ?? fresh;
  }
  // A page that was opened before its instrument had data still has its link to follow.
  if (instrument !== undefined && instrument !== section.dataset.instrument) {
    section.dataset.instrument = instrument;
    plots.follow(linkInAddress());
  }
  plots.update();
}

async function refresh() {
  let online = true;
  try {
    const signal = AbortSignal.timeout(TIMEOUT_MS);
    const answer = await fetch(location.href, { cache: "no-store", signal });
    const page = new DOMParser().parseFromString(await answer.text(), "text/html");
    swapStatus(page);
    swapPlots(page);
    document.title = page.title;
  } catch {
    online = false;
    document.title = "offline · SBUV/2 calibration";
  }
  document.getElementById("offline").hidden = online;
  document.body.classList.toggle("offline", !online);
  setTimeout(refresh, EVERY_MS);
}

// An alert's link names its instrument. If that one is shown already, the page need not load again.
addEventListener("click", ({ target }) => {
  const link = target.closest?.("#status a[href*='#']");
  const named = link && new URLSearchParams(link.search).get("instrument");
  if (named === plots.section.dataset.instrument) {
    history.replaceState(null, "", link.search + location.hash);
  }
});

setTimeout(refresh, EVERY_MS);
