/** The answers of /api/v1. "make generate" writes their shapes to schema.ts, from docs/openapi.yaml. */

import type { Node, Outline, operations, Span } from "./schema";

export type * from "./schema";
// The browser has an Event and a Node of its own.
export type { Edge as MapEdge, Event as LifeEvent, Node as MapNode } from "./schema";

/** What the operation with this id answers when it succeeds. */
export type Answer<Id extends keyof operations> = ValueOf<operations[Id]["responses"][200]["content"]>;
type ValueOf<T> = T[keyof T];

export type Attributes = Span["attributes"];
export type NodeKind = Node["kind"];
export type Topology = Pick<Answer<"topology">, "nodes" | "edges">;
export type Validation = Answer<"validateRules">;

/** The columns of an outline that hold indexes into its strings. */
export type TextColumn = Exclude<
  keyof Outline["columns"],
  "span_id" | "sequence" | "parent" | "start_ns" | "duration_ns" | "skew_ns" | "flags"
>;
