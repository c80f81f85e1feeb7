import type { View } from "@contrail-es/projection";
import { formatValue } from "@contrail-es/runtime";
import { toJson } from "../messages/json.js";
import { notFound, rethrowAsBadRequest } from "../messages/problem.js";
import { afterIn, limitIn, textIn } from "../messages/query.js";
import { jsonResponse, pageResponse } from "../messages/response.js";
import type { RequestContext, Service } from "../request-context.js";

/** One document of a view. */
export async function readDocument(
  { service, url, wait }: RequestContext,
  name: string,
  key: string,
): Promise<Response> {
  const value = await viewNamed(service, name)
    .get(key, { after: afterIn(url), ...wait })
    .catch(rethrowAsBadRequest);
  if (value === undefined) throw notFound(`The view ${name} has no document ${formatValue(key)}.`);
  return jsonResponse(toJson({ key, value }));
}

/** A page of a view's documents. */
export async function readDocuments({ service, url, wait }: RequestContext, name: string): Promise<Response> {
  const { documents, cursor } = await viewNamed(service, name)
    .list({ after: afterIn(url), limit: limitIn(url), cursor: textIn(url, "cursor"), ...wait })
    .catch(rethrowAsBadRequest);
  return pageResponse({ documents: documents.map(toJson) }, url, cursor === undefined ? undefined : { cursor });
}

function viewNamed({ views }: Service, name: string): View {
  const view = views.get(name);
  if (!view) throw notFound(`No view ${formatValue(name)} is served here.`);
  return view;
}
