import { createRequire } from 'node:module';
import type Wkx from 'wkx';
import { ValueError } from '../errors/seed-error.js';

const parse = (input: string | Buffer): Wkx.Geometry =>
  (createRequire(import.meta.url)('wkx') as typeof Wkx).Geometry.parse(input);

const textOf = (geometry: Wkx.Geometry): string => (geometry.srid ? geometry.toEwkt() : geometry.toWkt());

const numbersIn = (text: string): string =>
  (text.replace(/^SRID=\d+;/, '').match(/[+-]?[\d.]+(?:E[+-]?\d+)?/gi) ?? []).map(Number).join();

/** Reads WKT, EWKT (as Django writes it), hexadecimal EWKB, and PostgreSQL's `(x,y)`. */
export function readGeometry(text: string): string {
  const source = text.toUpperCase().replace(/^\(([^,()]+),([^,()]+)\)$/, 'POINT($1 $2)');
  try {
    if (/^0[01]([\dA-F]{2})+$/.test(source)) return geometryFromWkb(Buffer.from(source, 'hex'));
    const result = textOf(parse(source));
    // The parser passes over what it doesn't expect, such as a third coordinate.
    if (!result.includes('NaN') && numbersIn(result) === numbersIn(source)) return result;
  } catch {
    // Reported below: the parser's own messages name nothing that the user wrote.
  }
  throw new ValueError('is not a geometry. Write it as WKT, such as "SRID=4326;POINT(4.9 52.4)"');
}

export function geometryFromWkb(wkb: Buffer, srid?: number): string {
  const geometry = parse(wkb);
  if (srid !== undefined) geometry.srid = srid;
  return textOf(geometry);
}

export function geometryAsWkb(value: string): { srid: number; wkb: Buffer } {
  const geometry = parse(value);
  return { srid: geometry.srid || 0, wkb: geometry.toWkb() };
}
