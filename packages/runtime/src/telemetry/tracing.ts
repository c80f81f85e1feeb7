import {
  type Attributes,
  type Context,
  context,
  isSpanContextValid,
  ROOT_CONTEXT,
  type Span,
  SpanKind,
  SpanStatusCode,
  TraceFlags,
  trace,
} from "@opentelemetry/api";
import { errorTypeOf, isTracing, TELEMETRY_SCOPE } from "./providers.js";

/** What it takes to start a span. */
export interface SpanOptions {
  readonly name: string;
  readonly kind?: keyof typeof SpanKind;
  readonly attributes: Attributes;
}

const TRACEPARENT = /^00-([0-9a-f]{32})-([0-9a-f]{16})-([0-9a-f]{2})$/;

/** The active span as a W3C `traceparent`, if there is one. */
export function currentTrace(): string | undefined {
  const span = isTracing() ? trace.getSpanContext(context.active()) : undefined;
  if (!span || !isSpanContextValid(span)) return undefined;
  return `00-${span.traceId}-${span.spanId}-${span.traceFlags & TraceFlags.SAMPLED ? "01" : "00"}`;
}

/** The active span as a `traceparent`, but only if the span is sampled. An unsampled span is not worth storing. */
export function sampledTrace(): string | undefined {
  const traceparent = currentTrace();
  return traceparent?.endsWith("1") ? traceparent : undefined;
}

/** Runs work under a span from elsewhere, or under none: whichever span happens to be active is not its parent. */
export function underTrace<T>(traceparent: string | undefined, work: () => T): T {
  return !isTracing() || traceparent === currentTrace() ? work() : context.with(contextOf(traceparent), work);
}

/** Runs work in a child of the active span. Check `isTracing()` first, so that no options are built in vain. */
export function traced<T>(options: SpanOptions, work: (span: Span) => Promise<T>): Promise<T> {
  return inSpans([start(options, context.active())], work);
}

/**
 * Runs work that several traces share, with a span in each trace. With one trace, that span is active during the work.
 * With several, none is.
 */
export function tracedFor<T>(parents: Iterable<string>, options: SpanOptions, work: () => Promise<T>): Promise<T> {
  return inSpans(
    Array.from(new Set(parents), (parent) => start(options, contextOf(parent))),
    work,
  );
}

function start({ name, kind = "INTERNAL", attributes }: SpanOptions, parent: Context): Span {
  return trace.getTracer(TELEMETRY_SCOPE).startSpan(name, { kind: SpanKind[kind], attributes }, parent);
}

async function inSpans<T>(spans: readonly Span[], work: (span: Span) => Promise<T>): Promise<T> {
  const first = spans[0] as Span;
  try {
    return await context.with(spans.length === 1 ? trace.setSpan(context.active(), first) : ROOT_CONTEXT, () =>
      work(first),
    );
  } catch (error) {
    for (const span of spans) markFailed(span, errorTypeOf(error));
    throw error;
  } finally {
    for (const span of spans) span.end();
  }
}

/** Records a failure on a span. `REJECTED` is an expected answer, so it does not set the status to error. */
export function markFailed(span: Span, errorType: string): void {
  span.setAttribute("error.type", errorType);
  if (errorType !== "REJECTED") span.setStatus({ code: SpanStatusCode.ERROR });
}

function contextOf(traceparent: string | undefined): Context {
  const [, traceId, spanId, flags] = (typeof traceparent === "string" && TRACEPARENT.exec(traceparent)) || [];
  if (!traceId || !spanId) return ROOT_CONTEXT;
  return trace.setSpanContext(ROOT_CONTEXT, { traceId, spanId, traceFlags: Number(`0x${flags}`), isRemote: true });
}
