import { COMPRESSIONS } from "@contrail-es/store-jetstream";
import { Option } from "commander";

/** `--compression`, for the commands that create a log. */
export function compressionOption(): Option {
  return new Option("--compression <kind>", "of the log's files (none for a new log)").choices(COMPRESSIONS);
}
