import { type BrowsedDocument, browseViews, type ViewBrowser } from "@contrail-es/app";
import { ContrailError, flatten, formatValue } from "@contrail-es/runtime";
import type { Command } from "commander";
import { type PersonalFlag, showPersonalOption } from "../arguments/personal.js";
import { parseQuotedKey, parseSelection } from "../arguments/selection.js";
import { asUsage, integer } from "../arguments/usage.js";
import { cutOff, documentText, keyText } from "../output/documents.js";
import { counted, Table } from "../output/table.js";
import type { CommandRun } from "../run.js";

const WIDTH = 200;
const LINES_PER_WRITE = 1_000;
const VIEW_HELP = "its name, or name@version";
const WHERE_HELP = 'conditions as query takes them, in JSON that may hold Date("2026-01-31") and 123n';

interface ListFlags extends PersonalFlag {
  readonly where?: string[];
  readonly orderBy?: string[];
  readonly limit?: number;
  readonly cursor?: string;
}

// If a repeated --where replaced the one before it, the list would hold more than was asked for.
const repeated = (text: string, earlier: string[] = []): string[] => [...earlier, text];

/** `contrail documents`, and its `get` and `count` */
export function addDocuments(program: Command, run: CommandRun): void {
  const group = program.command("documents").description("list, get or count the documents of a view");
  const open = async (wanted: string, flags: PersonalFlag): Promise<{ views: ViewBrowser; view: string }> => {
    const views = browseViews(await run.open(), flags);
    return { views, view: await views.find(wanted, run.wait) };
  };

  group
    .command("list", { isDefault: true })
    .description("list them (the default)")
    .argument("<view>", VIEW_HELP)
    .option("--where <conditions>", WHERE_HELP, repeated)
    .option("--order-by <fields>", "the fields to sort by, such as created:desc,title", repeated)
    .option("--limit <count>", "the most to show", integer(1))
    .option("--cursor <cursor>", "go on from where a list with --limit ended")
    .addOption(showPersonalOption())
    .action(async (wanted: string, flags: ListFlags) => {
      const selection = asUsage(() => parseSelection(flags.where ?? [], flags.orderBy ?? []));
      const { views, view } = await open(wanted, flags);
      const table = new Table(["KEY", "DOCUMENT"]);
      let isEmpty = true;
      for await (const { documents, cursor } of views.list(view, selection, flags, run.wait)) {
        const recordOf = (one: BrowsedDocument): object => jsonOf(one, one === documents.at(-1) ? cursor : undefined);
        for (let at = 0; at < documents.length; at += LINES_PER_WRITE) {
          const some = documents.slice(at, at + LINES_PER_WRITE);
          await (run.json ? run.out.jsonLines(some.map(recordOf)) : run.out.lines(table.lines(some.map(rowOf))));
          isEmpty = false;
        }
        if (cursor !== undefined && !run.json) run.out.note(`For the next page, add --cursor ${cursor}`);
      }
      if (isEmpty && !run.json) await run.out.lines([flags.where ? "No documents match." : "No documents."]);
    });

  group
    .command("get")
    .description("show one document in full")
    .argument("<view>", VIEW_HELP)
    .argument("<key>")
    .option("--quoted", "read the key as a JSON string, which can hold any character")
    .addOption(showPersonalOption())
    .action(async (wanted: string, text: string, flags: { quoted?: boolean } & PersonalFlag) => {
      const key = flags.quoted ? asUsage(() => parseQuotedKey(text)) : text;
      const { views, view } = await open(wanted, flags);
      const document = await views.get(view, key, run.wait);
      if (!document) {
        const message = `${view} has no document ${formatValue(key)}. The documents command lists those there are.`;
        throw new ContrailError("INVALID_INPUT", message);
      }
      await (run.json ? run.out.json(jsonOf(document)) : run.out.lines(documentText(document.value, "").split("\n")));
    });

  group
    .command("count")
    .description("count them")
    .argument("<view>", VIEW_HELP)
    .option("--where <conditions>", WHERE_HELP, repeated)
    .addOption(showPersonalOption())
    .action(async (wanted: string, flags: ListFlags) => {
      const { filter } = asUsage(() => parseSelection(flags.where ?? [], []));
      const { views, view } = await open(wanted, flags);
      const count = await views.count(view, filter, run.wait);
      await run.result({ view, count }, counted(count, "document"));
    });
}

function rowOf({ key, value }: BrowsedDocument): string[] {
  return [cutOff(keyText(key), WIDTH), cutOff(documentText(value), WIDTH)];
}

function jsonOf({ key, value, position }: BrowsedDocument, cursor?: string): object {
  const { json, types } = flatten(value, () => `Document ${formatValue(key)}`, true);
  return { key, value: json, types, position, cursor };
}
