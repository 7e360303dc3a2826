import { select } from "d3-selection";
import { zoom, zoomIdentity, zoomTransform } from "d3-zoom";
import { useEffect, useEffectEvent, useLayoutEffect, useRef, useState } from "react";
import type { Layout } from "./layout";

const MARGIN = 20;
/** Below this scale names cannot be read, so a map that large opens in part rather than whole. */
const READABLE = 0.85;

/** On a phone the frame reaches below the screen. */
function inSight(frame: HTMLElement) {
  const room = Math.max(innerHeight - frame.getBoundingClientRect().top, 240);
  return { clientWidth: frame.clientWidth, clientHeight: Math.min(frame.clientHeight, room) };
}

/** Lets the user drag and zoom a laid-out map, and keeps the selected node in sight. Without one, it opens at the start. */
export function usePanZoom(layout: Layout, selected?: string, start?: string) {
  const frame = useRef<HTMLDivElement>(null);
  const content = useRef<SVGGElement>(null);
  const [behaviour] = useState(() =>
    zoom<HTMLDivElement, unknown>()
      .scaleExtent([0.05, 2.5])
      .clickDistance(4)
      .on("zoom", (event) => content.current?.setAttribute("transform", String(event.transform))),
  );

  const fit = (least = 0) => {
    if (!frame.current) return;
    const { clientWidth, clientHeight } = inSight(frame.current);
    const whole = Math.min((clientWidth - 2 * MARGIN) / layout.width, (clientHeight - 2 * MARGIN) / layout.height, 1.1);
    const scale = Math.max(whole, least, 0.05);
    const x = Math.max((clientWidth - layout.width * scale) / 2, MARGIN);
    behaviour.transform(
      select(frame.current),
      zoomIdentity.translate(x, (clientHeight - layout.height * scale) / 2).scale(scale),
    );
  };
  /** Centres a node unless it is in sight with this much room on both sides. */
  const reveal = (name: string | undefined, room = 0) => {
    const corner = layout.corners.get(name ?? "");
    if (!frame.current || !corner) return;
    const { clientWidth, clientHeight } = inSight(frame.current);
    const view = zoomTransform(frame.current);
    const [left, top] = view.apply([Math.max(corner.x - room, 0), corner.y]);
    const [right, bottom] = view.apply([
      Math.min(corner.x + layout.node.width + room, layout.width),
      corner.y + layout.node.height,
    ]);
    const upright = top >= 0 && bottom <= clientHeight;
    if (upright && left >= 0 && right <= clientWidth) return;
    // A node near the top or the bottom is not centred, which would leave half the frame empty.
    const half = Math.min((clientHeight / 2 - MARGIN) / view.k, layout.height / 2);
    const y = upright ? view.invertY(clientHeight / 2) : Math.min(Math.max(corner.y, half), layout.height - half);
    behaviour.translateTo(select(frame.current), corner.x + layout.node.width / 2, y, [
      clientWidth / 2,
      clientHeight / 2,
    ]);
  };
  const revealWithNeighbours = (name?: string) => reveal(name, layout.node.width * 1.4);
  const reset = useEffectEvent(() => {
    fit(READABLE);
    revealWithNeighbours(selected ?? start);
  });
  const follow = useEffectEvent(revealWithNeighbours);

  useEffect(() => {
    if (frame.current) select(frame.current).call(behaviour).on("dblclick.zoom", null);
  }, [behaviour]);
  useLayoutEffect(() => {
    if (layout.width) reset();
  }, [layout]);
  useEffect(() => follow(selected), [selected]);

  const zoomBy = (factor: number) => frame.current && behaviour.scaleBy(select(frame.current), factor);
  return { frame, content, fit, zoomBy, reveal };
}
