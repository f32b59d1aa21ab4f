// The settings, variables, commands and routes, read from the built code that declares them.
import { createApp } from '../../dist/api/app.js';
import { createProgram } from '../../dist/cli/main.js';
import { readConfig } from '../../dist/cli/platform/config.js';
import { KNOWN_SETTINGS } from '../../dist/crawler/settings/known.js';
import { kubernetesOptions } from '../../dist/k8s/options.js';

export function describeSettings() {
  const version = /(?<=Dragline\/)[\d.]+/;
  return new Map(
    Object.entries(KNOWN_SETTINGS)
      .sort(([a], [b]) => (a < b ? -1 : 1))
      .map(([name, kind]) => [name, `${JSON.stringify(kind.default)?.replace(version, 'VERSION')}; ${kind.expected}`]),
  );
}

/** The variables that the platform's configuration asks for. */
export function describeVariables() {
  const asked = new Set();
  const env = new Proxy({ DRAGLINE_IMAGE: 'image' }, { get: (given, name) => asked.add(name) && given[name] });
  readConfig(env, false);
  kubernetesOptions(env);
  return new Map([...asked].sort().map((name) => [name, '']));
}

function* linesOf(command, path) {
  const operands = command.registeredArguments.map((operand) => {
    const name = operand.name() + (operand.variadic ? '...' : '');
    return operand.required ? `<${name}>` : `[${name}]`;
  });
  yield [path, operands.join(' ')];
  for (const alias of command.aliases()) yield [`${path} (${alias})`, 'an alias'];
  for (const { short, long, flags, defaultValue, argChoices } of command.options) {
    const fallback = defaultValue === undefined ? [] : [`by default ${JSON.stringify(defaultValue)}`];
    const text = [flags, ...(argChoices ? [argChoices.join('|')] : []), ...fallback].join('; ');
    for (const flag of [long, short].filter(Boolean)) yield [`${path} ${flag}`, text];
  }
  for (const inner of command.commands) yield* linesOf(inner, `${path} ${inner.name()}`);
}

export const describeCommands = () => new Map(linesOf(createProgram(), 'dragline'));

export async function openApiDocument() {
  // Declaring the routes uses none of the services.
  const app = createApp({ version: 'VERSION' }, { add() {} });
  return (await app.request('/api/openapi.json')).json();
}

/** Each operation, with the parameters and the fields of the body that it takes, and the fields that it gives. */
export function* routeNames({ paths, components }) {
  const fieldsOf = (content) => {
    const schema = Object.values(content ?? {})[0]?.schema ?? {};
    const parts = (given) =>
      given.$ref ? parts(components.schemas[given.$ref.split('/').at(-1)]) : (given.allOf?.flatMap(parts) ?? [given]);
    return parts(schema).flatMap(({ properties = {} }) => Object.keys(properties));
  };
  for (const [path, operations] of Object.entries(paths)) {
    for (const [method, { parameters = [], requestBody, responses }] of Object.entries(operations)) {
      const route = `${method.toUpperCase()} ${path}`;
      yield route;
      for (const { name, in: place } of parameters) if (place !== 'path') yield `${route} ${place} ${name}`;
      for (const name of fieldsOf(requestBody?.content)) yield `${route} body ${name}`;
      for (const name of fieldsOf(Object.values(responses)[0].content)) yield `${route} reply ${name}`;
    }
  }
}
