import { ValueError } from '../../errors/seed-error.js';
import type { Shape } from './shape.js';
import { formatWkb, parseWkb } from './wkb.js';
import { formatWkt, parseWkt } from './wkt.js';

const textOf = (srid: number, shape: Shape): string => (srid ? `SRID=${srid};` : '') + formatWkt(shape);

function parseEwkt(text: string): { srid: number; shape: Shape } {
  const [prefix = '', srid = 0] = /^SRID=(\d+);/i.exec(text) ?? [];
  return { srid: Number(srid), shape: parseWkt(text.slice(prefix.length)) };
}

/** Reads WKT, EWKT (as Django writes it), hexadecimal EWKB, and PostgreSQL's `(x,y)`. */
export function readGeometry(text: string): string {
  try {
    if (/^0[01]([\da-f]{2})+$/i.test(text)) return geometryFromWkb(Buffer.from(text, 'hex'));
    const { srid, shape } = parseEwkt(text.replace(/^\(([^,()]+),([^,()]+)\)$/, 'POINT($1 $2)'));
    return textOf(srid, shape);
  } catch (error) {
    if (!(error instanceof SyntaxError || error instanceof RangeError)) throw error;
    throw new ValueError('is not a geometry. Write it as WKT, such as "SRID=4326;POINT(4.9 52.4)"');
  }
}

export function geometryFromWkb(wkb: Buffer, srid?: number): string {
  const parsed = parseWkb(wkb);
  return textOf(srid ?? parsed.srid, parsed.shape);
}

export function geometryAsWkb(value: string): { srid: number; wkb: Buffer } {
  const { srid, shape } = parseEwkt(value);
  return { srid, wkb: formatWkb(shape) };
}
