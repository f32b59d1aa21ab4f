// What `import … from 'dragline'` gives, read from the built declarations.
import { resolve } from 'node:path';
import { SyntaxKind } from 'typescript/ast';
import { API, ModuleKind, SymbolFlags } from 'typescript/sync';

const HAS_MEMBERS = SymbolFlags.Class | SymbolFlags.Interface;
const IS_TYPE = HAS_MEMBERS | SymbolFlags.TypeAlias;
/** A private member, or one that is named by a symbol of ours. */
const OUT_OF_REACH = /^([a-z]+ )*(private |#|\[[A-Z_]+\])/;

const tidy = (text) =>
  text
    .replace(/\/\*\*[\s\S]*?\*\//g, '')
    .replace(/import\(["'][^"']*["']\)\./g, '')
    .replace(/\s+/g, ' ')
    .replace(/^ ?(export )?(declare )?|;? ?$/g, '');

/** Each export and each of its members by name, with its declaration. Types that these mention follow, marked `~`. */
export function describeExports() {
  const api = new API({ cwd: process.cwd() });
  try {
    const entry = resolve('dist/index.d.ts');
    const program = api.createProgram([entry], { module: ModuleKind.NodeNext, strict: true, types: ['node'] });
    return describe(program.getProject().checker, program.getSourceFile(entry));
  } finally {
    api.close();
  }
}

function describe(checker, entry) {
  const target = (symbol) => (symbol.flags & SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol);
  const nodesOf = (symbol) =>
    symbol.declarations.filter(({ path }) => !path.includes('/node_modules/')).map((handle) => handle.resolve());
  const exported = checker.getExportsOfModule(checker.getSymbolAtLocation(entry));
  /** By symbol, its name in the report. It grows while it is being walked. */
  const names = new Map(exported.map((symbol) => [target(symbol), symbol.name]));

  function noteMentions(node) {
    const symbol = node.kind === SyntaxKind.Identifier && checker.getSymbolAtLocation(node);
    const mentioned = symbol && target(symbol);
    if (mentioned?.flags & IS_TYPE && !names.has(mentioned) && nodesOf(mentioned).length > 0)
      names.set(mentioned, `~${mentioned.name}`);
    node.forEachChild(noteMentions);
  }

  function textOf(nodes) {
    nodes.forEach(noteMentions);
    return nodes.map((node) => tidy(node.getText())).join('; ');
  }

  function* membersOf(symbol) {
    const members = [...checker.getPropertiesOfType(checker.getDeclaredTypeOfSymbol(symbol))];
    if (symbol.flags & SymbolFlags.Class) members.push(...checker.getPropertiesOfType(checker.getTypeOfSymbol(symbol)));
    const constructors = nodesOf(symbol).flatMap((node) => node.members.filter(isConstructor));
    if (constructors.length > 0) yield ['constructor', textOf(constructors)];
    for (const member of members) {
      const nodes = nodesOf(member).filter((node) => !OUT_OF_REACH.test(node.getText()));
      if (nodes.length > 0) yield [member.name.replace(/^__@|@\d+$/g, ''), textOf(nodes)];
    }
  }

  const lines = new Map();
  for (const [symbol, name] of names) {
    const nodes = nodesOf(symbol);
    if (symbol.flags & HAS_MEMBERS) {
      const [first] = nodes;
      lines.set(name, tidy(first.getSourceFile().text.slice(first.getStart(), first.members.pos - 1)));
      for (const [member, text] of membersOf(symbol)) lines.set(`${name}.${member}`, text);
    } else lines.set(name, textOf(nodes));
  }
  return new Map([...lines].sort(([a], [b]) => (a < b ? -1 : 1)));
}

const isConstructor = (member) => member.kind === SyntaxKind.Constructor;
