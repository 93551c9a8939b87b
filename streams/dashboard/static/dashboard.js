// Fetches this page again every few seconds, and puts in what has changed.
// The server writes all the markup, so no text from the data is ever parsed here.
"use strict";

const EVERY_MS = 2000;
const TIMEOUT_MS = 15000;
const loadingPictures = new Set();
const plots = new InstrumentPlots(document.getElementById("plots"));
// A notification's link names only the alert. A view in the address has followed it already.
let notified = location.hash ? null : new URLSearchParams(location.search).get("alert");

// An alert's plot may have no data at first, so this is tried again after each refresh.
function followNotification() {
  const link = notified && linkOfAlert(notified);
  if (!link) return;
  notified = null;
  plots.show(address.read(plots.instrument, link.hash), true);
}

// A figure stays in place, so that it keeps its drawing and the keyboard's focus.
function updateFigure(shown, fresh) {
  patchChildren(...[shown, fresh].map((one) => one.querySelector("figcaption")));
  if (fresh.matches(".chart, .days")) shown.dataset.source = fresh.dataset.source;
  else updatePicture(...[shown, fresh].map((one) => one.querySelector("img")));
}

async function updatePicture(shown, fresh) {
  const isBroken = shown.complete && !shown.naturalWidth;
  if (loadingPictures.has(shown) || (shown.isEqualNode(fresh) && !isBroken)) return;
  loadingPictures.add(shown);
  // Loaded before it is shown, so that the page does not flicker.
  await document.adoptNode(fresh).decode().catch(() => {});
  shown.replaceWith(fresh);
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
    if (shown) updateFigure(shown, fresh);
    else previous.after(fresh);
    previous = shown ?? fresh;
  }
  // A page that was opened before its instrument had data still has its view to show.
  if (instrument !== undefined && instrument !== plots.instrument) {
    section.dataset.instrument = instrument;
    plots.show(address.read(instrument), true);
  }
  plots.update();
}

async function refresh() {
  let online = true;
  try {
    const signal = AbortSignal.timeout(TIMEOUT_MS);
    const answer = await fetch(location.href, { cache: "no-store", signal });
    const page = new DOMParser().parseFromString(await answer.text(), "text/html");
    patchChildren(document.getElementById("status"), page.getElementById("status"));
    swapPlots(page);
    followNotification();
    document.title = page.title;
  } catch {
    online = false;
    document.title = "offline · SBUV/2 calibration";
  }
  document.getElementById("offline").hidden = online;
  document.body.classList.toggle("offline", !online);
  setTimeout(refresh, EVERY_MS);
}

followNotification();
setTimeout(refresh, EVERY_MS);
