// What the map and the charts share: a picture that is redrawn at its true size, so that its text stays legible.

import { html, svg } from "./dom.js";

export const point = (x, y) => `${x.toFixed(1)} ${y.toFixed(1)}`;

export const label = (x, y, anchor, text, kind) => svg("text", { x, y, "text-anchor": anchor, class: kind }, text);

/**
 * `draw(width, height)` returns the `shapes`, `pointAt(x, y)` for the pointer, and `mark()` to move the cursor's marks.
 */
export function plot(kind, description, cursor, draw) {
  const picture = svg("svg", { role: "img", "aria-label": description });
  const element = html("div", { class: `plot ${kind}` }, picture);
  let drawn;
  const observer = new ResizeObserver(() => {
    drawn = null;
    if (!element.isConnected) observer.disconnect();
    if (!element.clientWidth) return;
    drawn = draw(element.clientWidth, element.clientHeight);
    picture.replaceChildren(svg("g", {}, drawn.shapes));
    drawn.mark();
  });
  observer.observe(element);
  cursor.watch(() => drawn?.mark());
  for (const type of ["pointermove", "pointerdown"]) {
    picture.addEventListener(type, (event) => {
      const box = element.getBoundingClientRect();
      drawn?.pointAt(event.clientX - box.left, event.clientY - box.top);
    });
  }
  return element;
}
