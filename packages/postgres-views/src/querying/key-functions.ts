/**
 * The SQL that computes sort keys from the stored columns, byte for byte as `sort-key.ts` does. Indexes hold its results,
 * so whatever changes a result needs new names for the functions.
 */
import { type Field, KINDS } from "@contrail-es/query";
import { literal } from "../database/literal.js";
import { escapeText } from "./sort-key.js";

/** The functions, by what they give: a field's sort key, and the keys of its elements or NULL if it has none. */
export const KEY_FUNCTIONS = { field: "view_field_key_v1", elements: "view_element_keys_v1" } as const;

/** Calls one of the functions on a field of a row of `view_rows`. */
export function keysSql(schema: string, which: keyof typeof KEY_FUNCTIONS, field: Field): string {
  const path = `ARRAY[${field.map((name) => literal(escapeText(name))).join(", ")}]::text[]`;
  const notedPath = which === "field" ? `, ${literal(JSON.stringify(field))}` : "";
  return `${schema}.${KEY_FUNCTIONS[which]}(json, notes, exact, ${path}${notedPath})`;
}

// Once each escaped backslash is spelt another way, every backslash in a JSON text begins an escape.
const withoutDoubleBackslashes = (json: string): string =>
  `replace(${json}, ${literal("\\\\")}, ${literal("\\u005c")})`;
const replaceEscapes = (json: string, codes: string, replacement: string): string =>
  `regexp_replace(${json}, ${literal(`\\\\u(${codes})`)}, ${literal(replacement)}, 'g')`;
const escapeD7ff = (text: string): string => `replace(${text}, chr(55295), chr(55295) || 'd7ff')`;

/** Applies `escapeText` to each string in a text that `JSON.stringify` wrote, after which `jsonb` can hold it. */
function escapeJson(json: string): string {
  const withoutNul = replaceEscapes(escapeD7ff(withoutDoubleBackslashes(json)), "000[01]", "\\\\u0001\\1");
  return replaceEscapes(withoutNul, "d[89a-f]..", "\\\\ud7ff\\1");
}

/** The bytes that the key of a row of `view_rows` is sorted by. */
export const DOCUMENT_KEY_SQL = `decode(replace(CASE WHEN exact IS NULL
  THEN ${escapeD7ff("replace(key, chr(1), chr(1) || '0001')")}
  ELSE ${escapeJson("exact")}::jsonb ->> 'key' END, chr(92), chr(92) || chr(92)), 'escape')`;

const bytes = (...values: number[]): string => `${literal(`\\x${Buffer.from(values).toString("hex")}`)}::bytea`;
const IS_FORGOTTEN = `node -> '$forgotten' = 'true'`;

/** Sets `node` to the field's JSON, or to NULL if it is missing. `->` finds no name in an array, so none in a Map. */
const FIND_FIELD = `
  IF exact IS NOT NULL THEN
    document := ${replaceEscapes(withoutDoubleBackslashes("exact"), "0000|d[89a-f]..", "?")}::jsonb ->> 'json';
  END IF;
  IF strpos(document, ${literal("\\u")}) > 0 OR strpos(document, chr(55295)) > 0 THEN
    document := ${escapeJson("document")};
  END IF;
  node := document::jsonb;
  FOREACH step IN ARRAY path LOOP
    node := CASE WHEN ${IS_FORGOTTEN} THEN NULL ELSE node -> step END;
  END LOOP;`;

/** Sets `sort_key` from `node`, and from the `tag` that the type table has for it. */
const MAKE_KEY = `
  kind := coalesce(tag, jsonb_typeof(node));
  content := node #>> '{}';
  IF kind = 'string' THEN
    sort_key := ${bytes(KINDS.string)} || convert_to(content, 'UTF8') || ${bytes(0)};
  ELSIF kind = 'date' THEN
    sort_key := ${bytes(KINDS.date)} || convert_to((left(content, -20)::int + 2000000)::text || right(content, 20), 'UTF8');
  ELSIF kind = 'number' AND content = 'NaN' THEN
    sort_key := ${bytes(KINDS.notANumber)};
  ELSIF kind IN ('number', 'bigint') THEN
    digits := ltrim(content, '-');
    IF digits = 'Infinity' THEN
      sort_key := ${bytes(2)};
    ELSIF (CASE WHEN kind = 'bigint' AND length(digits) > 16 THEN false ELSE digits::float8 < ${2 ** 53} END) THEN
      sort_key := ${bytes(0)} || float8send(digits::float8);
    ELSE
      IF kind = 'number' THEN
        -- JSON has only the first digits of a large double.
        bits := ('x' || encode(float8send(digits::float8), 'hex'))::bit(64)::bigint;
        digits := round((bits % ${2 ** 52} + ${2 ** 52}) * 2::numeric ^ (bits / ${2 ** 52} - 1075))::text;
      END IF;
      sort_key := ${bytes(1)} || int4send(length(digits)) || convert_to(digits, 'UTF8');
    END IF;
    sort_key := CASE WHEN left(content, 1) <> '-' THEN ${bytes(KINDS.number, 1)} || sort_key
      ELSE ${bytes(KINDS.number, 0)} || decode(translate(encode(sort_key, 'hex'), '0123456789abcdef', 'fedcba9876543210'), 'hex') END;
  ELSE
    sort_key := CASE
      WHEN kind = 'boolean' THEN CASE content WHEN 'true' THEN ${bytes(KINDS.boolean, 1)} ELSE ${bytes(KINDS.boolean, 0)} END
      WHEN kind = 'null' THEN ${bytes(KINDS.null)}
      WHEN kind IS NULL OR kind = 'undefined' OR ${IS_FORGOTTEN} THEN ${bytes(KINDS.missing)}
      ELSE ${bytes(KINDS.other)} END;
  END IF;`;

// To search the notes is faster than to parse them. The quotes around a tag keep this from matching inside a name.
const isTagged = (tag: string): string => `strpos(notes, '[' || noted_path || ',"${tag}"]') > 0`;

const FIELD_KEY = `${FIND_FIELD}
  IF notes IS NOT NULL AND jsonb_typeof(node) = 'string' THEN
    tag := CASE ${["date", "bigint", "number", "bytes", "buffer"].map((tag) => `WHEN ${isTagged(tag)} THEN '${tag}'`).join(" ")} END;
  END IF;
  ${MAKE_KEY}
  RETURN sort_key;`;

const ELEMENT_KEYS = `
  IF strpos(document, '[') = 0 THEN RETURN NULL; END IF;
  ${FIND_FIELD}
  IF jsonb_typeof(node) IS DISTINCT FROM 'array' THEN RETURN NULL; END IF;
  list := node;
  IF notes IS NOT NULL THEN
    SELECT jsonb_object_agg(CASE WHEN entry -> 0 = to_jsonb(path) THEN 'list' ELSE entry -> 0 ->> -1 END, entry -> 1)
    INTO tags FROM jsonb_array_elements(${escapeJson("notes")}::jsonb -> 'types') AS entry
    WHERE to_jsonb(path) IN (entry -> 0, (entry -> 0) - -1) AND entry ->> 1 <> '-0';
    IF tags ->> 'list' = 'map' THEN RETURN NULL; END IF;
  END IF;
  FOR place IN 0 .. jsonb_array_length(list) - 1 LOOP
    node := list -> place;
    tag := tags ->> place::text;
    ${MAKE_KEY}
    element_keys[place + 1] := sha256(sort_key);
  END LOOP;
  RETURN element_keys;`;

/**
 * Creates the functions. They run in every write to an indexed view, so nothing may make them fail: they take a damaged
 * document for one without fields, name nothing in the schema, and are open to every role. Their high cost tells the
 * planner to prefer any index to computing keys.
 */
export function createKeyFunctionsSql(schema: string): string {
  const create = (name: string, parameters: string, type: string, body: string, ifDamaged: string): string => {
    const signature = `${schema}.${name}(document text, notes text, exact text, path text[]${parameters})`;
    const source = `
      DECLARE
        node jsonb; list jsonb; tags jsonb; step text; tag text; kind text; content text; digits text; bits bigint;
        sort_key bytea; element_keys bytea[];
      BEGIN ${body}
      EXCEPTION WHEN data_exception OR program_limit_exceeded THEN RETURN ${ifDamaged};
      END`;
    return `CREATE OR REPLACE FUNCTION ${signature} RETURNS ${type} LANGUAGE plpgsql IMMUTABLE COST 10000 AS ${literal(source)};
      GRANT EXECUTE ON FUNCTION ${signature} TO PUBLIC;`;
  };
  return (
    create(KEY_FUNCTIONS.field, ", noted_path text", "bytea", FIELD_KEY, bytes(KINDS.missing)) +
    create(KEY_FUNCTIONS.elements, "", "bytea[]", ELEMENT_KEYS, "NULL")
  );
}
