import { HandlerFault } from "@contrail-es/subscription";

/** Resolves with the fault if users' code made `work` fail. Any other failure, such as the storage's, is thrown. */
export function faultOf(work: Promise<void>): Promise<HandlerFault | undefined> {
  return work.then(
    () => undefined,
    (error: unknown) => (error instanceof HandlerFault ? error : Promise.reject(error)),
  );
}
