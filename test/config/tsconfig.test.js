import { onSqlite } from '../support/project.js';

const says = (expression, imports = '') => `${imports}\nexport const up = (): void => console.log(${expression});`;
const output = async (p) => (await p.seed('migrate')).stdout.trim();

onSqlite('follows paths and baseUrl through extends, with comments in the files', async (t, p) => {
  p.write({
    'config/base.json': '{ // shared\n "compilerOptions": { "baseUrl": "..", "paths": { "@app/*": ["src/*"] }, }, }',
    'tsconfig.json': '\uFEFF{ "extends": "./config/base.json" }',
    'src/names.ts': "export { B } from 'src/more'; export const A: string = 'a';",
    'src/more/index.ts': "export const B = 'b';",
    'migrations/1.ts': says('A + B', "import { A, B } from '@app/names.js';"),
  });
  t.is(await output(p), 'ab');
});

onSqlite('compiles decorators and class fields as the tsconfig has them', async (t, p) => {
  const compilerOptions = { experimentalDecorators: true, useDefineForClassFields: false, target: 'es2022' };
  p.write({
    'tsconfig.json': JSON.stringify({ compilerOptions }),
    'entity.ts': `export const columns: string[] = [];
      const Column = () => (_: object, name: string) => { columns.push(name); };
      export class Note { @Column() title!: string; }`,
    'migrations/1.ts': says(
      'columns.join(), Object.keys(new Note()).length',
      "import { columns, Note } from '../entity';",
    ),
  });
  t.is(await output(p), 'title 0');
});

onSqlite('compiles standard decorators where the tsconfig asks for no others', async (t, p) => {
  const code = 'const named = (_: unknown, { name }: { name?: string }) => console.log(name);\n@named class Note {}';
  p.write({ 'tsconfig.json': '{}', 'migrations/1.ts': says("'up'", code) });
  t.is(await output(p), 'Note\nup');
});

onSqlite('goes on without a tsconfig that cannot be read, and names it when a module then fails', async (t, p) => {
  p.write({ 'tsconfig.json': '{ "extends": "@not/installed" }', 'migrations/1.ts': says("'one'") });
  t.is(await output(p), 'one');
  p.write({ 'migrations/2.ts': says('A', "import { A } from '@app/names';") });
  t.regex((await p.attempt('migrate')).stderr, /migrations\/2.ts[^]*tsconfig.json/);
});
