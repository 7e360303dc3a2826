import { randomBytes } from "node:crypto";

export interface TestSpan {
  /** Ids count from 1. */
  id: number;
  parent?: number;
  service: string;
  name: string;
  /** Milliseconds from the start of the trace. */
  from: number;
  to: number;
  kind?: "server" | "client";
  failed?: boolean;
  attributes?: Record<string, string>;
}

const KINDS = { server: 2, client: 3 };
const SPANS_A_REQUEST = 10_000;

export const spanId = (id: number) => id.toString(16).padStart(16, "0");

const keyValues = (attributes: Record<string, string>) =>
  Object.entries(attributes).map(([key, stringValue]) => ({ key, value: { stringValue } }));

async function post(host: string, signal: string, body: object) {
  const response = await fetch(`http://${host}:4318/v1/${signal}`, {
    method: "POST",
    headers: { "Content-Type": "application/json" },
    body: JSON.stringify(body),
  });
  if (!response.ok) throw new Error(`OTLP answered ${response.status}: ${await response.text()}`);
}

/** Sends a log record with no body, written within a span. */
export async function sendRecord(
  host: string,
  traceId: string,
  span: number,
  attributes: Record<string, string>,
  severityNumber = 17,
) {
  const logRecords = [{ traceId, spanId: spanId(span), severityNumber, attributes: keyValues(attributes) }];
  await post(host, "logs", { resourceLogs: [{ scopeLogs: [{ logRecords }] }] });
}

/** Sends a trace that began some minutes ago as OTLP JSON, and gives its id. */
export async function sendTrace(
  host: string,
  spans: TestSpan[],
  minutesAgo = 180,
  resource: Record<string, string> | ((service: string) => Record<string, string>) = {},
): Promise<string> {
  const traceId = randomBytes(16).toString("hex");
  const origin = BigInt(Date.now() - minutesAgo * 60_000) * 1_000_000n;
  const nanos = (millis: number) => String(origin + BigInt(Math.round(millis * 1e6)));
  const encode = (span: TestSpan) => ({
    traceId,
    spanId: spanId(span.id),
    parentSpanId: span.parent ? spanId(span.parent) : "",
    name: span.name,
    kind: span.kind ? KINDS[span.kind] : 1,
    startTimeUnixNano: nanos(span.from),
    endTimeUnixNano: nanos(span.to),
    status: { code: span.failed ? 2 : 0 },
    attributes: keyValues(span.attributes ?? {}),
  });
  for (let first = 0; first < spans.length; first += SPANS_A_REQUEST) {
    const part = spans.slice(first, first + SPANS_A_REQUEST);
    const resourceSpans = [...new Set(part.map((span) => span.service))].map((service) => ({
      resource: {
        attributes: keyValues({
          "service.name": service,
          "host.name": `${service}-host`,
          ...(typeof resource === "function" ? resource(service) : resource),
        }),
      },
      scopeSpans: [{ spans: part.filter((span) => span.service === service).map(encode) }],
    }));
    await post(host, "traces", { resourceSpans });
  }
  return traceId;
}
