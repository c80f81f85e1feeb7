import type { TestModule } from "vitest/node";
import { missingTag, PROGRAMS } from "./programs.js";

/** Which tests were left out for want of a program, and how to get it. Empty if none was. */
export function describeLeftOut(modules: readonly TestModule[]): string {
  const paragraphs = Object.entries(PROGRAMS).flatMap(([program, { title, advice }]) => {
    const tag = missingTag(program);
    const files = modules.flatMap(({ children, relativeModuleId }) => {
      const count = [...children.allTests("skipped")].filter((test) => {
        const result = test.result();
        return test.tags.includes(tag) || (result.state === "skipped" && result.note?.split(" ").includes(tag));
      }).length;
      return count > 0 ? [`  ${relativeModuleId} (${count} ${count === 1 ? "test" : "tests"})`] : [];
    });
    if (files.length === 0) return [];
    return [[`Left out, because ${title} is missing:`, ...files.sort(), `To run them: ${advice}.`].join("\n")];
  });
  return paragraphs.join("\n\n");
}
