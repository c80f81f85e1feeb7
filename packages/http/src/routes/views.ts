import type { View } from "@contrail-es/projection";
import { formatValue } from "@contrail-es/runtime";
import { toJson } from "../messages/json.js";
import { blameClient, notFound } from "../messages/problem.js";
import { afterIn, limitIn, textIn } from "../messages/query.js";
import { jsonResponse, pageResponse } from "../messages/response.js";
import type { Exchange, Service } from "../request-context.js";

/** One document of a view. */
export async function readDocument({ service, url, wait }: Exchange, name: string, key: string): Promise<Response> {
  const value = await viewNamed(service, name)
    .get(key, { after: afterIn(url), ...wait })
    .catch(blameClient);
  if (value === undefined) throw notFound(`The view ${name} has no document ${formatValue(key)}.`);
  return jsonResponse(toJson({ key, value }));
}

/** A page of a view's documents. */
export async function readDocuments({ service, url, wait }: Exchange, name: string): Promise<Response> {
  const { documents, cursor } = await viewNamed(service, name)
    .list({ after: afterIn(url), limit: limitIn(url), cursor: textIn(url, "cursor"), ...wait })
    .catch(blameClient);
  return pageResponse({ documents: documents.map(toJson) }, url, cursor === undefined ? undefined : { cursor });
}

function viewNamed({ views }: Service, name: string): View {
  const view = views.get(name);
  if (!view) throw notFound(`No view ${formatValue(name)} is served here.`);
  return view;
}
