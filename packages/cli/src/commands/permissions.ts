import {
  BUCKET_PURPOSES,
  type BucketPurpose,
  bucketName,
  DEFAULT_API_PREFIX,
  logStreamName,
  subjectRoot,
} from "@contrail-es/connection";
import type { Command } from "commander";
import type { CommandRun } from "../run.js";

interface ExtraGrants {
  readonly allowCreate?: boolean;
  readonly allowAccountInfo?: boolean;
}

/** The buckets that are watched and have keys removed. The others are only read and written by key. */
const WATCHED: readonly BucketPurpose[] = ["checkpoints", "leases", "views"];

/** `contrail permissions` */
export function addPermissions(program: Command, run: CommandRun): void {
  program
    .command("permissions")
    .description("print the least NATS permissions that a user of the namespace needs")
    .option("--allow-create", "let the user create the namespace's streams, and so any stream under their names")
    .option("--allow-account-info", "let doctor read the storage that the whole account uses")
    .action(async (extras: ExtraGrants) => {
      const namespace = run.namespace();
      const permissions = {
        publish: { allow: underPrefix(publishSubjects(namespace, extras), run.apiPrefix()) },
        subscribe: { allow: subscribeSubjects(namespace) },
      };
      if (run.json) return run.out.json(permissions);
      await run.out.lines([
        `# For a user of the Contrail namespace ${namespace}.`,
        ...(extras.allowCreate ? [] : [`# An operator creates it first: contrail create --namespace ${namespace}`]),
        "permissions: {",
        ...Object.entries(permissions).flatMap(([verb, { allow }]) => [
          `  ${verb}: {`,
          "    allow: [",
          ...allow.map((subject) => `      "${subject}"`),
          "    ]",
          "  }",
        ]),
        "}",
      ]);
    });
}

// Every subject holds the namespace inside one whole token, so no grant to `a` can match a subject of `a-b`.
function publishSubjects(namespace: string, { allowCreate, allowAccountInfo }: ExtraGrants): string[] {
  const log = logStreamName(namespace);
  const streams = streamsOf(namespace);
  const watched = WATCHED.map((purpose) => `KV_${bucketName(namespace, purpose)}`);
  return [
    `${subjectRoot(namespace, "events")}.*.*`,
    `${subjectRoot(namespace, "bus")}.>`,
    `${subjectRoot(namespace, "inbox")}.>`,
    `${subjectRoot(namespace, "cluster")}.*.in`,
    ...BUCKET_PURPOSES.map((purpose) => `$KV.${bucketName(namespace, purpose)}.>`),
    ...streams.map((stream) => `$JS.API.STREAM.INFO.${stream}`),
    ...streams.map((stream) => `$JS.API.STREAM.MSG.GET.${stream}`),
    ...streams.map((stream) => `$JS.API.DIRECT.GET.${stream}`),
    ...watched.map((stream) => `$JS.API.STREAM.PURGE.${stream}`),
    // One line for CREATE and DELETE, since a JWT that carries these has to fit in a protocol line.
    ...["*", "MSG.NEXT"].flatMap((verb) => [log, ...watched].map((stream) => `$JS.API.CONSUMER.${verb}.${stream}.*`)),
    ...(allowCreate ? streams.map((stream) => `$JS.API.STREAM.CREATE.${stream}`) : []),
    ...(allowAccountInfo ? ["$JS.API.INFO"] : []),
  ];
}

/**
 * A server of the domain itself checks a permission after it has taken the domain out of the subject, so both are
 * needed.
 */
function underPrefix(subjects: string[], apiPrefix: string): string[] {
  if (apiPrefix === DEFAULT_API_PREFIX) return subjects;
  return subjects.flatMap((subject) => {
    if (!subject.startsWith("$")) return [subject];
    const moved = `${apiPrefix}.${subject.replace(`${DEFAULT_API_PREFIX}.`, "")}`;
    return /^\$JS\.[^.]+\.API$/.test(apiPrefix) ? [subject, moved] : [moved];
  });
}

function subscribeSubjects(namespace: string): string[] {
  return [
    `${subjectRoot(namespace, "bus")}.>`,
    `${subjectRoot(namespace, "inbox")}.>`,
    `${subjectRoot(namespace, "cluster")}.*.*`,
    ...streamsOf(namespace).map((stream) => `$JS.EVENT.ADVISORY.STREAM.*.${stream}`),
  ];
}

function streamsOf(namespace: string): string[] {
  return [logStreamName(namespace), ...BUCKET_PURPOSES.map((purpose) => `KV_${bucketName(namespace, purpose)}`)];
}
