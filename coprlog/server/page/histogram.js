// Matches over time. A click on a bar, or a drag over several, narrows the search to them.

import { byId, clock, counted, make } from "./dom.js";

/** @type {[number, string][]} */
const UNITS = [
  [86400, "day"],
  [3600, "hour"],
  [60, "minute"],
  [1, "second"],
];

/** @param {number} milliseconds */
function bound(milliseconds) {
  return `${clock(milliseconds).replace(" ", "T")}Z`;
}

/**
 * @param {import("./api.js").Bar[]} found
 * @param {(since: string, until: string) => void} narrow
 */
export function drawHistogram(found, narrow) {
  const counts = new Map(found.flatMap((bar) => (bar.time ? [[Date.parse(bar.time), bar.count]] : [])));
  const seconds = found[0]?.seconds ?? 1;
  const width = seconds * 1000;
  const [first, last, most] = [
    Math.min(...counts.keys()),
    Math.max(...counts.keys()),
    Math.max(...counts.values()),
  ];
  /** @type {HTMLButtonElement[]} */
  const bars = [];
  /** @type {number | undefined} */
  let anchor;
  /** @type {(from: number, to: number) => void} */
  const choose = (from, to) => {
    narrow(bound(first + Math.min(from, to) * width), bound(first + (Math.max(from, to) + 1) * width));
  };

  for (let start = first; start <= last; start += width) {
    const [index, count, fill] = [bars.length, counts.get(start) ?? 0, make("span", "")];
    fill.style.height = count ? `max(2px, ${(100 * count) / most}%)` : "0";
    const bar = make("button", "", fill);
    bar.title = `${clock(start)}: ${counted(count, "line")}`;
    bar.tabIndex = count ? 0 : -1;
    bar.onclick = () => choose(index, index);
    bar.onpointerdown = () => {
      anchor = index;
    };
    bar.onpointerenter = (event) => {
      if (!event.buttons) anchor = undefined;
      for (const [at, other] of bars.entries()) {
        other.classList.toggle("chosen", anchor !== undefined && (at - anchor) * (at - index) <= 0);
      }
    };
    bar.onpointerup = () => {
      if (anchor !== undefined && anchor !== index) choose(anchor, index);
    };
    bars.push(bar);
  }

  const [unit, noun] = UNITS.find(([unit]) => seconds >= unit) ?? [1, "second"];
  const scale = `${counted(seconds / unit, noun)} a bar · UTC · click or drag to narrow`;
  const labels = bars.length ? [clock(first), scale, clock(last + width)] : [];
  byId("bars").replaceChildren(...bars);
  byId("axis").replaceChildren(...labels.map((label) => make("span", "", label)));
}
