// Fetches the view again until the run has ended. The server draws it, and escapes users' text.
"use strict";

const EVERY_MS = 1000;
const main = document.querySelector("main");
const offline = document.getElementById("offline");

// A new view would take away a selection, or the tooltip of a failure.
const isInUse = () => !getSelection().isCollapsed || main.querySelector(".failure:hover");

async function refresh() {
  if (!document.hidden && !isInUse()) {
    try {
      const response = await fetch("view" + location.search);
      if (response.ok) main.innerHTML = await response.text();
      offline.hidden = response.ok;
    } catch {
      offline.hidden = false;
    }
  }
  if (main.querySelector("[data-live=true]")) setTimeout(refresh, EVERY_MS);
}

setTimeout(refresh, EVERY_MS);
