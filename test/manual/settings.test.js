// The page of settings must have the keys that the published types have.
import fs from 'node:fs';
import path from 'node:path';
import test from 'ava';
import ts from 'typescript';
import { ROOT } from '../support/project.js';

const PAGE = fs.readFileSync(path.join(ROOT, 'docs/reference/settings.md'), 'utf8');
const TYPES = path.join(ROOT, 'src/config/types.ts');

const program = ts.createProgram([TYPES], { noResolve: true, noLib: true });
const checker = program.getTypeChecker();

function keysOfType(name) {
  const declaration = program.getSourceFile(TYPES).statements.find((statement) => statement.name?.text === name);
  return checker.getPropertiesOfType(checker.getTypeAtLocation(declaration)).map((property) => property.name);
}

function keysInSection(title) {
  const section = PAGE.split(/^## /m).find((text) => text.startsWith(title));
  return [...section.matchAll(/^\| `(\w+)` /gm)].map(([, key]) => key);
}

test("the page has each of the project's settings", (t) => {
  t.deepEqual(keysInSection("The project's settings").sort(), keysOfType('SeedSettings').sort());
});

test("the page has each of a model's settings", (t) => {
  t.deepEqual(keysInSection("A model's settings").sort(), keysOfType('ModelSettings').sort());
});
