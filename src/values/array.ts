import { ValueError } from '../errors/seed-error.js';

export type Nested<T> = (T | null | Nested<T>)[];

/** An array that doesn't start at index 1, such as `[0:1]={a,b}`. It has no spelling but PostgreSQL's. */
export const hasBounds = (text: string): boolean => /^\[-?\d+:/.test(text);

export function mapNested<From, To>(list: Nested<From>, convert: (item: From) => To): Nested<To> {
  return list.map((item) => (item === null ? null : Array.isArray(item) ? mapNested(item, convert) : convert(item)));
}

/** Reads PostgreSQL's `{a,"b c",NULL}`. */
export function parseArrayLiteral(text: string): Nested<string> {
  const root: Nested<string> = [];
  const open = [root];
  const token = /\s*(?:([{},])|"([^"\\]*(?:\\[^][^"\\]*)*)"|([^{},"\\]+))/y;
  for (const end = text.trimEnd().length; token.lastIndex < end;) {
    const [found, mark, quoted, bare] = token.exec(text) ?? [];
    const current = open.at(-1);
    if (found === undefined || !current) throw new ValueError('is not an array');
    if (mark === '{') {
      const inner: Nested<string> = [];
      current.push(inner);
      open.push(inner);
    } else if (mark === '}') open.pop();
    else if (quoted !== undefined) current.push(quoted.replace(/\\([^])/g, '$1'));
    else if (bare !== undefined) current.push(/^null\s*$/i.test(bare) ? null : bare.trimEnd());
  }
  const [list] = root;
  if (open.length !== 1 || root.length !== 1 || !Array.isArray(list)) throw new ValueError('is not an array');
  return list;
}

export function arrayLiteral(list: Nested<string>): string {
  const items = list.map((item) =>
    item === null ? 'NULL' : Array.isArray(item) ? arrayLiteral(item) : `"${item.replace(/["\\]/g, '\\$&')}"`,
  );
  return `{${items.join(',')}}`;
}
