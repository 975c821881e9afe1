// The API reference, drawn from /openapi.json.

import { send } from "./client.js";
import { consoleFor } from "./console.js";
import { byId, html, prose } from "./dom.js";
import { capitalised } from "./format.js";
import { fieldList, fieldRow, folded } from "./schemas.js";

// The main job first; routes and tags that are not named here follow in the document's order.
const ORDER = [
  "/v1/propagate",
  "/v1/propagate/batch",
  "/v1/reentry",
  "/v1/convert",
  "/v1/compare",
  "/v1/fit",
  "/v1/passes",
  "/v1/read",
  "/v1/asop",
];

const rank = ({ path }) => (ORDER.includes(path) ? ORDER.indexOf(path) : ORDER.length);
const verb = (method) => html("span", { class: `verb ${method}` }, method.toUpperCase());

function contentView(spec, content = {}) {
  const types = Object.keys(content);
  const model = Object.values(content).find(({ schema }) => schema?.$ref)?.schema;
  return [
    html(
      "p",
      { class: "hint media" },
      types.map((type) => html("code", {}, type)),
    ),
    ...(model ? fieldList(spec, model) : []),
  ];
}

function routeView(spec, { method, path, operation }) {
  const { operationId, summary, description, parameters, requestBody, responses } = operation;
  return html(
    "section",
    { class: "route", id: operationId },
    html(
      "header",
      {},
      html("h2", {}, summary),
      html("p", { class: "path" }, verb(method), html("code", {}, path)),
      html("p", {}, prose(description)),
    ),
    html(
      "div",
      {},
      parameters && [
        html("h3", {}, "Query"),
        html(
          "ul",
          { class: "fields" },
          parameters.map((each) =>
            fieldRow(spec, each.name, { ...each.schema, description: each.description }, each.required),
          ),
        ),
      ],
      requestBody && [
        html("h3", {}, "Body"),
        html("p", { class: "hint" }, requestBody.description),
        contentView(spec, requestBody.content),
      ],
      html("h3", {}, "Responses"),
      Object.entries(responses).map(([status, response]) =>
        folded([html("b", {}, status), " ", prose(response.description.split("\n")[0])], () =>
          contentView(spec, response.content),
        ),
      ),
    ),
    consoleFor(method.toUpperCase(), path, operation),
  );
}

function show(spec) {
  const routes = Object.entries(spec.paths)
    .flatMap(([path, methods]) => Object.entries(methods).map(([method, operation]) => ({ method, path, operation })))
    .sort((a, b) => rank(a) - rank(b));
  const tagOf = ({ operation }) => operation.tags?.[0] ?? "other";
  const groups = [...new Set(routes.map(tagOf))].map((tag) => [tag, routes.filter((route) => tagOf(route) === tag)]);
  byId("contents").append(
    ...groups.map(([tag, members]) =>
      html(
        "div",
        {},
        html("h2", {}, capitalised(tag)),
        members.map(({ method, path, operation }) =>
          html("a", { href: `#${operation.operationId}` }, verb(method), path),
        ),
      ),
    ),
  );
  byId("routes").append(
    html(
      "header",
      { class: "introduction" },
      html("h2", {}, "API reference ", html("span", { class: "hint" }, `${spec.info.title} ${spec.info.version}`)),
      html(
        "p",
        {},
        prose(spec.info.description),
        " For code generators, this page is ",
        html("a", { href: "openapi.json" }, "openapi.json"),
        ".",
      ),
    ),
    ...groups.flatMap(([, members]) => members.map((route) => routeView(spec, route))),
  );
  byId(location.hash.slice(1))?.scrollIntoView();
}

try {
  show(await (await send("openapi.json", { method: "GET" })).json());
} catch (error) {
  byId("routes").append(html("p", { class: "error", role: "alert" }, error.message));
}
