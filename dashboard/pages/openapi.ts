/** Flattens the API's own OpenAPI document into routes and models with rows of members. */
interface Schema {
  $ref?: string;
  type?: string | string[];
  format?: string;
  description?: string;
  default?: unknown;
  example?: unknown;
  enum?: unknown[];
  items?: Schema;
  properties?: Record<string, Schema>;
  required?: string[];
  allOf?: Schema[];
  anyOf?: Schema[];
  oneOf?: Schema[];
}

type Content = { content?: Record<string, { schema?: Schema }> };
type Models = Record<string, Schema>;

interface OperationObject {
  tags?: string[];
  summary?: string;
  description?: string;
  security?: object[];
  parameters?: { name: string; in: string; required?: boolean; description?: string; schema?: Schema }[];
  requestBody?: Content;
  responses: Record<string, Content>;
}

export interface OpenApi {
  paths: Record<string, Record<string, OperationObject>>;
  components: { schemas: Models };
}

export interface Member {
  name: string;
  type: string;
  /** The model that has this member's own members. */
  model: string | undefined;
  isRequired: boolean;
  description: string;
}

export interface Shape {
  mediaTypes: string[];
  model?: string | undefined;
  members: Member[];
}

export interface Route {
  id: string;
  tag: string;
  method: string;
  path: string;
  summary: string;
  description: string;
  needsToken: boolean;
  parameters: Member[];
  body: Shape | undefined;
  status: string;
  reply: Shape;
}

const nameOf = ({ $ref, allOf }: Schema): string | undefined =>
  $ref?.split('/').at(-1) ?? (allOf && !allOf.some((part) => part.properties) ? nameOf(allOf[0]!) : undefined);

function resolved(schema: Schema, models: Models): Schema {
  if (schema.$ref) return { ...resolved(models[nameOf(schema)!]!, models), ...schema, $ref: undefined };
  if (!schema.allOf) return schema;
  const parts = [...schema.allOf.map((part) => resolved(part, models)), schema];
  const properties = parts.flatMap((part) => Object.entries(part.properties ?? {}));
  const members = {
    properties: Object.fromEntries(properties),
    required: parts.flatMap((part) => part.required ?? []),
  };
  return Object.assign({}, ...parts, properties.length > 0 && members, { allOf: undefined });
}

function typeOf(given: Schema, models: Models): string {
  const schema = resolved(given, models);
  const choices = schema.anyOf ?? schema.oneOf;
  if (schema.enum) return schema.enum.map(String).join(' | ');
  if (choices) return choices.map((choice) => typeOf(choice, models)).join(' | ');
  const named = (type: string): string => {
    if (type === 'array') return `list of ${typeOf(schema.items ?? {}, models)}`;
    return type === 'object' ? (nameOf(given) ?? type) : type === 'string' ? (schema.format ?? type) : type;
  };
  return [schema.type ?? 'any'].flat().map(named).join(' | ');
}

function memberOf(name: string, given: Schema, isRequired: boolean, models: Models): Member {
  const schema = resolved(given, models);
  const model = nameOf(schema.items ?? given);
  const fallback = schema.default === undefined ? '' : `Default: \`${JSON.stringify(schema.default)}\``;
  return {
    name,
    type: typeOf(given, models),
    model: model && resolved(models[model]!, models).properties ? model : undefined,
    isRequired,
    description: [schema.description?.replace(/\.$/, ''), fallback].filter(Boolean).join('. '),
  };
}

/** Objects that are no model of their own are spelled out, under dotted names. */
function membersOf(given: Schema, models: Models, isInput: boolean, prefix: string = ''): Member[] {
  const { properties = {}, required = [] } = resolved(given, models);
  return Object.entries(properties).flatMap(([name, schema]) => {
    const member = memberOf(prefix + name, schema, isInput && required.includes(name), models);
    const inner = `${member.name}${schema.items ? '[]' : ''}.`;
    return [member, ...(member.model ? [] : membersOf(schema.items ?? schema, models, isInput, inner))];
  });
}

function shapeOf({ content = {} }: Content, models: Models, isInput: boolean): Shape {
  const schema = Object.values(content)[0]?.schema ?? {};
  const model = isInput ? undefined : nameOf(schema);
  return { mediaTypes: Object.keys(content), model, members: model ? [] : membersOf(schema, models, isInput) };
}

function routeOf(method: string, path: string, operation: OperationObject, models: Models): Route {
  const { tags, summary = '', description = '', security, parameters = [], requestBody, responses } = operation;
  const [status, reply] = Object.entries(responses)[0]!;
  return {
    id: `${method}${path.replace(/\W+/g, '-')}`,
    tag: tags?.[0] ?? 'Other',
    method: method.toUpperCase(),
    path,
    summary,
    description,
    needsToken: security?.length !== 0,
    parameters: parameters
      .filter((parameter) => parameter.in !== 'path')
      .map(({ name, schema, required = false, description, in: place }) =>
        memberOf(name, { description: place === 'header' ? 'A header' : description, ...schema }, required, models),
      ),
    body: requestBody && shapeOf(requestBody, models, true),
    status,
    reply: shapeOf(reply, models, false),
  };
}

export function routesOf({ paths, components: { schemas } }: OpenApi): {
  routes: Route[];
  models: { name: string; members: Member[] }[];
} {
  const routes = Object.entries(paths).flatMap(([path, operations]) =>
    Object.entries(operations).map(([method, operation]) => routeOf(method, path, operation, schemas)),
  );
  const models = Object.entries(schemas).map(([name, schema]) => ({
    name,
    members: membersOf(schema, schemas, false),
  }));
  return {
    routes,
    models: models.filter(({ members }) => members.length > 0).sort((a, b) => a.name.localeCompare(b.name)),
  };
}

/** A command to start from, with the required fields in capitals. */
export function curlOf({ method, path, needsToken, parameters, body }: Route, origin: string): string {
  const blanks = (members: Member[]): [string, string][] =>
    members
      .filter(({ isRequired, name }) => isRequired && !name.includes('.'))
      .map(({ name }) => [name, name.toUpperCase()]);
  const query = new URLSearchParams(blanks(parameters)).toString();
  const address = `${origin}${path.replace(/{(\w+)}/g, (_, name: string) => name.toUpperCase())}${query && `?${query}`}`;
  const lines = [`curl${method === 'GET' ? '' : ` -X ${method}`} '${address}'`];
  const isScrapyd = path.endsWith('.json');
  if (needsToken) lines.push(isScrapyd ? '-u "any:$DRAGLINE_TOKEN"' : '-H "Authorization: Bearer $DRAGLINE_TOKEN"');
  if (body?.mediaTypes[0] === 'application/json')
    lines.push(`-d '${JSON.stringify(Object.fromEntries(blanks(body.members)))}'`);
  else if (body?.members.length)
    lines.push(
      blanks(body.members)
        .map((pair) => `-F ${pair.join('=')}`)
        .join(' '),
    );
  else if (body) lines.push('--data-binary @FILE');
  return lines.filter(Boolean).join(' \\\n  ');
}
