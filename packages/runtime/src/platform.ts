/** What Node has and a browser lacks. Code that runs in both looks it up here, since an import would break a bundle. */
interface NodeGlobals {
  readonly process?: Partial<Pick<NodeJS.Process, "getBuiltinModule">>;
  readonly Buffer?: BufferConstructor;
}

const { process, Buffer } = globalThis as NodeGlobals;

export const NodeBuffer: BufferConstructor | undefined = Buffer;
export const nodeEvents = process?.getBuiltinModule?.("events");
export const nodeAsyncHooks = process?.getBuiltinModule?.("async_hooks");
