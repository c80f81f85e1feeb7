import type { Position, RecordedEvent, ViewFilter } from "@contrail-es/event";
import { type Field, type KeyedDocument, matches } from "@contrail-es/query";
import { requiredTerms, type Term, termsIn, textsAt } from "./terms.js";

// To test this many filters is quicker than to look a document's terms up.
const FEW_FILTERS = 4;

/** An event, and which of a partition's documents it goes to. */
export interface TargetedEvent {
  readonly event: RecordedEvent;
  readonly route: { readonly keys: readonly string[]; readonly filter?: ViewFilter | undefined };
}

/**
 * A run of events, filed by key and by the values that their `where` asks for. Whether an event goes to a document
 * depends on that document alone, so each document can be taken through the whole run by itself.
 */
export class FiledEvents {
  readonly filters: ViewFilter[] = [];
  // All the lists hold places in `events`, in rising order.
  readonly #byKey = new Map<string, number[]>();
  readonly #byTerm = new Map<string, { readonly field: Field; readonly byText: Map<string, number[]> }>();
  readonly #withFilter: number[] = [];
  readonly #withoutTerms: number[] = [];

  constructor(private readonly events: readonly TargetedEvent[]) {
    for (const [at, { route }] of events.entries()) {
      for (const key of route.keys) file(this.#byKey, key, at);
      if (!route.filter) continue;
      this.filters.push(route.filter);
      this.#withFilter.push(at);
    }
    // A term that many of the filters share, such as a tenant, would tell few of them apart.
    const uses = new Map<string, number>();
    const idOf = ({ name, text }: Term): string => `${name}=${text}`;
    for (const id of this.filters.flatMap(termsIn).map(idOf)) uses.set(id, (uses.get(id) ?? 0) + 1);
    for (const at of this.#withFilter) {
      const terms = requiredTerms(this.#filterAt(at), (term) => uses.get(idOf(term)) as number);
      if (!terms) this.#withoutTerms.push(at);
      for (const { name, field, text } of terms ?? []) {
        const filed = this.#byTerm.get(name) ?? { field, byText: new Map() };
        this.#byTerm.set(name, filed);
        file(filed.byText, text, at);
      }
    }
  }

  /** The keys that the events name. */
  get keys(): Iterable<string> {
    return this.#byKey.keys();
  }

  /**
   * The events past `after` that go to a document. The caller applies each before it asks for the next, because a filter
   * is tested against the value that the document has by then.
   */
  *eventsFor(document: KeyedDocument, after: Position): Generator<TargetedEvent> {
    const { events } = this;
    let from = firstWhere(events, ({ event }) => event.position > after);
    for (const named of [...(this.#byKey.get(document.key) ?? []), events.length]) {
      while (from <= named) {
        const at = this.#firstMatch(document.value, from, named);
        if (at < events.length) yield events[at] as TargetedEvent;
        from = at + 1;
      }
    }
  }

  /** The first place from `from` whose filter a value meets, or else `end`. */
  #firstMatch(value: unknown, from: number, end: number): number {
    if (value === undefined) return end;
    let first = end;
    const search = (places: readonly number[] = []): void => {
      for (let next = firstWhere(places, (at) => at >= from); (places[next] ?? end) < first; next++)
        if (matches(this.#filterAt(places[next] as number), value)) first = places[next] as number;
    };
    const all = this.#withFilter;
    if ((all[firstWhere(all, (at) => at >= from) + FEW_FILTERS] ?? end) >= end) search(all);
    else {
      for (const { field, byText } of this.#byTerm.values())
        for (const text of textsAt(value, field)) search(byText.get(text));
      search(this.#withoutTerms);
    }
    return first;
  }

  #filterAt(at: number): ViewFilter {
    return this.events[at]?.route.filter as ViewFilter;
  }
}

function file(lists: Map<string, number[]>, name: string, at: number): void {
  const list = lists.get(name);
  if (list) list.push(at);
  else lists.set(name, [at]);
}

/** A binary search for the first item that passes, in a list where all later ones pass too. */
function firstWhere<Item>(items: readonly Item[], passes: (item: Item) => boolean): number {
  let [low, high] = [0, items.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (passes(items[middle] as Item)) high = middle;
    else low = middle + 1;
  }
  return low;
}
