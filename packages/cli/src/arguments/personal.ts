import { Option } from "commander";

/** What `showPersonalOption` adds to a command's flags. */
export interface PersonalFlag {
  readonly showPersonal?: boolean;
}

/** The tools cannot tell which fields of a document are personal, so where any may be, they show none unless asked. */
export function showPersonalOption(): Option {
  return new Option("--show-personal", "show the documents of views even if the namespace has personal fields");
}
