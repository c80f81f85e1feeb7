/** A failure of users' code, or of one event. Only these go to `onError`: no event is to blame for a storage fault. */
export class HandlerFault extends Error {
  override readonly name = "HandlerFault";

  /** `personal` says that the code saw personal data, which its error may quote, whatever the definition marks. */
  constructor(
    readonly error: unknown,
    readonly personal: boolean = false,
  ) {
    super("A handler failed.", { cause: error });
  }
}

/** Another process has written where only this one should, so what this one knows is out of date. */
export class Superseded extends Error {
  constructor() {
    super("Another process has written to this partition.");
  }
}
