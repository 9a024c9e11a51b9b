import {
  type HrTime,
  type SpanContext,
  SpanKind,
  SpanStatusCode,
  TraceFlags,
} from "@opentelemetry/api";
import { OTLPTraceExporter } from "@opentelemetry/exporter-trace-otlp-proto";
import { type Resource, resourceFromAttributes } from "@opentelemetry/resources";
import type { ReadableSpan } from "@opentelemetry/sdk-trace-base";
import type { OtlpConfig } from "../config/notify.ts";
import { VERSION } from "../config/version.ts";
import type { Span } from "./spans.ts";

/** Sends spans to a collector, as protobuf over HTTP. */
export class Collector {
  readonly #exporter: OTLPTraceExporter;
  readonly #resource: Resource;

  constructor({ endpoint, headers, service_name }: OtlpConfig) {
    const url = endpoint.endsWith("/v1/traces") ? endpoint : `${endpoint}/v1/traces`;
    this.#exporter = new OTLPTraceExporter({ url, headers });
    this.#resource = resourceFromAttributes({
      "service.name": service_name,
      "service.version": VERSION,
    });
  }

  send(spans: Span[]): Promise<void> {
    const readable = spans.map((span) => asReadable(span, this.#resource));
    return new Promise((resolve, reject) => {
      this.#exporter.export(readable, ({ code, error }) =>
        code === 0 ? resolve() : reject(error ?? new Error("the export failed")),
      );
    });
  }
}

/** The serializer groups spans by this object's identity. */
const SCOPE = { name: "issuedock", version: VERSION };

function asReadable(span: Span, resource: Resource): ReadableSpan {
  const { traceId, id, parentId, name, isClient, startMs, endMs, error, attributes } = span;
  const context = (spanId: string): SpanContext => ({
    traceId,
    spanId,
    traceFlags: TraceFlags.SAMPLED,
  });

  return {
    name,
    kind: isClient ? SpanKind.CLIENT : SpanKind.INTERNAL,
    spanContext: () => context(id),
    parentSpanContext: parentId ? context(parentId) : undefined,
    startTime: hrTime(startMs),
    endTime: hrTime(endMs),
    duration: hrTime(endMs - startMs),
    ended: true,
    status: error ? { code: SpanStatusCode.ERROR, message: error } : { code: SpanStatusCode.UNSET },
    attributes: Object.fromEntries(Object.entries(attributes).filter(([, it]) => it !== undefined)),
    resource,
    instrumentationScope: SCOPE,
    links: [],
    events: [],
    droppedAttributesCount: 0,
    droppedEventsCount: 0,
    droppedLinksCount: 0,
  };
}

function hrTime(ms: number): HrTime {
  return [Math.floor(ms / 1000), Math.floor((ms % 1000) * 1e6)];
}
