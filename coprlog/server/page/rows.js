// One line of an answer, with its matches marked and its neighbours a click away.

import { onlyName, search } from "./api.js";
import { clock, counted, make, reason } from "./dom.js";

/** @typedef {import("./api.js").Line} Line */

const NEIGHBOURS = 5;

/** More of a line is shown only when it is asked for. */
const SHOWN_BYTES = 2000;

const encoder = new TextEncoder();
const decoder = new TextDecoder("utf-8", { ignoreBOM: true });

/**
 * Control characters get their pictures, and those that turn the text's direction are spelled out.
 * @param {Uint8Array} bytes
 */
function visible(bytes) {
  return decoder.decode(bytes).replace(/(?!\t)[\p{Cc}\u202a-\u202e\u2066-\u2069]/gu, (character) => {
    const code = character.charCodeAt(0);
    return code < 32
      ? String.fromCharCode(0x2400 + code)
      : `<U+${code.toString(16).toUpperCase().padStart(4, "0")}>`;
  });
}

/**
 * @param {Line} line
 * @param {number} limit in bytes
 * @returns {HTMLElement}
 */
function text(line, limit) {
  const whole = line.bytes
    ? Uint8Array.from(atob(line.bytes), (byte) => byte.charCodeAt(0))
    : encoder.encode(line.text);
  const bytes = whole.subarray(0, Math.min(limit, whole.length - Number(whole.at(-1) === 13)));
  const element = make("span", "text");
  let done = 0;
  for (const [start, end] of (line.spans ?? []).filter(([start]) => start < bytes.length)) {
    element.append(
      visible(bytes.subarray(done, start)),
      make("mark", "", visible(bytes.subarray(start, end))),
    );
    done = end;
  }
  element.append(visible(bytes.subarray(done)));
  if (whole.length > limit) {
    const rest = make("button", "", `… ${counted(whole.length - limit, "more byte")}`);
    rest.onclick = () => element.replaceWith(text(line, Number.POSITIVE_INFINITY));
    element.append(rest);
  }
  return element;
}

/**
 * The line's time or text lets the indexes find its block.
 * @param {Line} line
 */
function whereabouts(line) {
  if (line.time)
    return [
      ["since", line.time],
      ["until", new Date(Date.parse(line.time) + 1).toISOString()],
    ];
  return line.bytes || line.text.length > SHOWN_BYTES
    ? []
    : [
        ["q", line.text],
        ["F", "1"],
      ];
}

/**
 * @param {Line} line
 * @param {HTMLElement} list
 */
async function showNeighbours(line, list) {
  const numbers = `${Math.max(line.line - NEIGHBOURS, 1)}-${line.line + NEIGHBOURS}`;
  const params = [
    ["name", onlyName(line.name)],
    ["lines", numbers],
    ["C", `${NEIGHBOURS}`],
    ...whereabouts(line),
  ];
  /** @param {Line[]} found */
  const take = (found) => {
    for (const other of found) {
      const isOwn = other.line === line.line;
      list.append(
        layout(isOwn ? line : other, isOwn ? "own" : "context", make("span", "place", `:${other.line}`)),
      );
    }
  };
  const errors = await search(params, take).then(
    (outcome) => outcome.errors,
    (error) => [reason(error)],
  );
  list.append(...errors.map(note));
}

/**
 * @param {Line} line
 * @param {string} kind
 * @param {HTMLElement} place
 */
function layout(line, kind, place) {
  const time = make("time", "", line.time ? clock(Date.parse(line.time)) : "");
  time.title = line.time ?? "";
  return make("li", `row ${kind}`, time, place, text(line, SHOWN_BYTES));
}

/** @param {Line} line */
export function row(line) {
  const place = make("button", "place", make("span", "name", line.name), `:${line.line}`);
  const item = layout(line, line.context ? "context" : "match", place);
  place.title = `Show the lines around ${line.name}:${line.line}`;
  place.ariaExpanded = "false";
  place.onclick = () => {
    const shown = item.querySelector(".around");
    place.ariaExpanded = String(!shown);
    if (shown) shown.remove();
    else void showNeighbours(line, item.appendChild(make("ol", "around")));
  };
  return item;
}

/** @param {string} words */
export function note(words) {
  return make("li", "note", words);
}
