// Lets Node import the TypeScript in src/. It leaves every other module alone, so that the product still has to load a
// project's own TypeScript itself.
import { readFileSync } from 'node:fs';
import { transform } from 'esbuild';
import { LANGUAGE } from '../../scripts/compile.js';

const SOURCE = new URL('../../src/', import.meta.url).href;

/** The source names its own modules as they are called once compiled. */
export function resolve(specifier, context, next) {
  const isOwn = specifier.startsWith('.') && context.parentURL?.startsWith(SOURCE);
  return next(isOwn ? specifier.replace(/\.(c?)js$/, '.$1ts') : specifier, context);
}

export async function load(url, context, next) {
  if (!url.startsWith(SOURCE)) return next(url, context);
  const isCommonJs = url.endsWith('.cts');
  const { code } = await transform(readFileSync(new URL(url), 'utf8'), {
    ...LANGUAGE,
    loader: 'ts',
    format: isCommonJs ? 'cjs' : 'esm',
    sourcefile: url,
    sourcemap: 'inline',
  });
  return { format: isCommonJs ? 'commonjs' : 'module', source: code, shortCircuit: true };
}
