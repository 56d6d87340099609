import type { Graph, Node } from '../dump/graph.js';
import { Calls, type Call, type CodeStyle } from './calls.js';
import { objectLiteral } from './values.js';

const WIDTH = 100;
/** Compilers and engines slow down sharply on one function with thousands of variables, so beyond this it is split. */
const ROWS_PER_FUNCTION = 400;

/** `opening`, the call's arguments and `closing`: on one line if they fit, else with one member to a line. */
function layOut(opening: string, { table, lookup, defaults, options }: Call, closing: string, margin: string): string {
  const objects = [lookup, defaults, options].slice(0, options.length > 0 ? 3 : defaults.length > 0 ? 2 : 1);
  const write = (broken: string[][]): string => {
    const written = objects.map((members) =>
      broken.includes(members) && members.length > 0
        ? `{\n${members.map((member) => `${margin}  ${member},\n`).join('')}${margin}}`
        : objectLiteral(members),
    );
    return `${margin}${opening}${table}, ${written.join(', ')}${closing}\n`;
  };
  const fits = (text: string): boolean => text.indexOf('\n') <= WIDTH;
  return [[], [defaults]].map(write).find(fits) ?? write([lookup, defaults]);
}

/** `{ a, b }`, over as many lines as it takes. */
function namesLiteral(names: string[], margin: string): string {
  if (objectLiteral(names).length + margin.length < WIDTH - 40) return objectLiteral(names);
  const lines = `${names.join(', ')},`.match(new RegExp(`\\S.{0,${WIDTH - margin.length - 4}}(?= |$)|\\S+`, 'g')) ?? [];
  return `{\n${lines.map((line) => `${margin}  ${line}\n`).join('')}${margin}}`;
}

interface Layout {
  calls: Calls;
  margin: string;
  isSplit: boolean;
  typed: boolean;
}

const isCycle = (group: Node[]): boolean =>
  group.length > 1 || group.some((node) => [...node.edges.values()].some((edge) => edge.node === node));

function statementFor(group: Node[], { calls, margin, isSplit, typed }: Layout): string {
  const names = group.map((node) => calls.nameOf(node));
  if (!isCycle(group)) {
    const call = calls.callFor(group[0] as Node, new Set());
    return layOut(`${isSplit ? 'rows.' : 'const '}${call.name} = await getOrCreate(knex, `, call, ');', margin);
  }
  const cycle = new Set(group);
  const rows = group
    .map((node) => calls.callFor(node, cycle))
    .map((call) => layOut(`${call.name}: [`, call, '],', `${margin}  `));
  const pattern = namesLiteral(names, margin);
  const type = !typed ? '' : isSplit ? '<string>' : `<${names.map((name) => `'${name}'`).join(' | ')}>`;
  const call = `await getOrCreateTogether${type}(knex, (${pattern}) => ({\n${rows.join('')}${margin}}))`;
  return `${margin}// ${group.length > 1 ? 'These rows refer to each other' : 'This row refers to itself'}.\n${margin}${isSplit ? `Object.assign(rows, ${call})` : `const ${pattern} = ${call}`};\n`;
}

/** Statements, with a blank line where the model changes. */
function bodyOf(groups: Node[][], layout: Layout): string {
  return groups
    .map(
      (group, i) => (i > 0 && groups[i - 1]?.[0]?.model !== group[0]?.model ? '\n' : '') + statementFor(group, layout),
    )
    .join('');
}

/** The source of a module whose `load` gets or creates every row of the graph. */
export function* moduleFor(
  graph: Graph,
  style: Omit<CodeStyle, 'prefix'>,
  { js }: { js?: boolean },
): Generator<string> {
  const groups = graph.groups();
  const isSplit = groups.flat().length > ROWS_PER_FUNCTION;
  const layout = {
    calls: new Calls(graph, { ...style, prefix: isSplit ? 'rows.' : '' }),
    margin: isSplit ? '  ' : '    ',
    isSplit,
    typed: !js,
  };
  const type = (annotation: string): string => (js ? '' : `: ${annotation}`);
  const imports = [
    ...(groups.some((group) => !isCycle(group)) ? ['getOrCreate'] : []),
    ...(groups.some(isCycle) ? ['getOrCreateTogether'] : []),
  ];

  if (!js) yield "import type { Knex } from 'knex';\n";
  yield `import ${objectLiteral(imports)} from 'postmigrate';\n\n`;
  if (isSplit && !js) yield 'type Rows = Record<string, Record<string, unknown>>;\n\n';
  yield `export async function load(db${type('Knex')}) {\n  return db.transaction(async (knex) => {\n`;
  if (!isSplit) {
    yield bodyOf(groups, layout);
    yield `\n    return ${namesLiteral(
      groups.flat().map((node) => layout.calls.nameOf(node)),
      '    ',
    )};\n  });\n}\n`;
    return;
  }
  const parts = Array.from({ length: Math.ceil(groups.length / ROWS_PER_FUNCTION) }, (_, i) =>
    groups.slice(i * ROWS_PER_FUNCTION, (i + 1) * ROWS_PER_FUNCTION),
  );
  yield `    const rows${type('Rows')} = {};\n${parts.map((_, i) => `    await loadPart${i + 1}(knex, rows);\n`).join('')}    return rows;\n  });\n}\n`;
  for (const [i, part] of parts.entries()) {
    yield `\nasync function loadPart${i + 1}(knex${type('Knex')}, rows${type('Rows')}) {\n${bodyOf(part, layout)}}\n`;
  }
}
