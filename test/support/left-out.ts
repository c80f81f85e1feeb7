import type { TestModule } from "vitest/node";
import { PROGRAMS } from "./programs.js";

/** Which tests were left out for want of a program, and how to get it. Empty if none was. */
export function describeLeftOut(modules: readonly TestModule[]): string {
  const paragraphs = Object.entries(PROGRAMS).flatMap(([program, { find, title, advice }]) => {
    if (find()) return [];
    const files = modules.flatMap(({ children, relativeModuleId }) => {
      const count = [...children.allTests("skipped")].filter((test) => {
        const result = test.result();
        return test.tags.includes(program) || (result.state === "skipped" && result.note?.split(" ").includes(program));
      }).length;
      return count > 0 ? [`  ${relativeModuleId} (${count} ${count === 1 ? "test" : "tests"})`] : [];
    });
    if (files.length === 0) return [];
    return [[`Left out, because ${title} is missing:`, ...files.sort(), `To run them: ${advice}.`].join("\n")];
  });
  return paragraphs.join("\n\n");
}
