import { ask } from "./api.js";
import { h, setText } from "./dom.js";

/** A change that a button asks the console's server for. */
export interface Action<Answer> {
  readonly label: string;
  readonly path: string;
  readonly query: Readonly<Record<string, string>>;
  /** What cannot be undone is asked about first. */
  readonly question?: string;
  /** What the page says while it waits. */
  readonly pending: string;
  done(answer: Answer): readonly [tone: string, text: string];
}

/** Makes a screen's buttons, and reports how each press went. An action is sent once for each press, and never again. */
export class Actions {
  readonly outcome = h("span", { role: "status" });
  /** Kept apart from the buttons, which are replaced whenever their table is drawn. */
  readonly #underWay = new Set<string>();

  constructor(private readonly signal: AbortSignal) {}

  button<Answer>(action: Action<Answer>): HTMLElement {
    const key = `${action.path}?${new URLSearchParams(action.query)}`;
    const attributes = { type: "button", class: action.question ? "danger" : "", "data-key": key };
    const button = h("button", attributes, action.label);
    button.addEventListener("click", () => this.#run(action, key));
    return button;
  }

  pauseOrResume(kind: "workflow" | "schedule", name: string, isPaused: boolean): HTMLElement {
    const [label, verb, pending, done] = isPaused
      ? ["Resume", "resume", "Resuming", "resumed"]
      : ["Pause", "pause", "Pausing", "paused"];
    return this.button({
      label,
      path: `${verb}-${kind}`,
      query: { name },
      pending: `${pending} ${name}…`,
      done: () => ["good", `${name} is ${done}.`],
    });
  }

  async #run<Answer>({ path, query, question, pending, done }: Action<Answer>, key: string): Promise<void> {
    if (this.#underWay.has(key) || (question !== undefined && !confirm(question))) return;
    this.#underWay.add(key);
    this.#report("", pending);
    try {
      this.#report(...done(await ask<Answer>(path, new URLSearchParams(query), this.signal, "POST")));
    } catch (error) {
      this.#report("warn", (error as Error).message);
    } finally {
      this.#underWay.delete(key);
    }
  }

  #report(tone: string, text: string): void {
    this.outcome.className = `state ${tone}`;
    setText(this.outcome, text);
  }
}
