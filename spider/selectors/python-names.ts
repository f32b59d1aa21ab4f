/** parsel's names, and what a port of them tends to be, with what to write. */
const REMEDIES = {
  getall: 'getAll()',
  get_all: 'getAll()',
  extract: 'getAll() for a list, or get() for one selector',
  extract_first: 'get()',
  extractFirst: 'get()',
  re_first: 'reFirst()',
  register_namespace: 'registerNamespace()',
  remove_namespaces: 'removeNamespaces()',
  remove: 'drop()',
  jmespath: 'response.json(), or JSON.parse() on what get() gives',
};

/** Gives a class untyped methods under those names, which throw the remedy in place of "is not a function". */
export function explainPythonNames(prototype: object, owner: string): void {
  for (const [name, remedy] of Object.entries(REMEDIES)) {
    const value = (): never => {
      throw new TypeError(`A ${owner} has no ${name}(). Write ${remedy}.`);
    };
    Object.defineProperty(prototype, name, { value, writable: true, configurable: true });
  }
}
