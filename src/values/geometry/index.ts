// Geometries are spelt as EWKT: well-known text, after the number of the coordinate system (SRID) if there is one.
import { ValueError } from '../../errors/seed-error.js';
import type { Geometry } from './shape.js';
import { formatWkb, parseWkb } from './wkb.js';
import { formatWkt, parseWkt } from './wkt.js';

const SRID_PREFIX = /^SRID=(\d+);/i;
/** WKB starts with a byte of 0 or 1, which gives its byte order. */
const HEXADECIMAL_WKB = /^0[01]([\da-f]{2})+$/i;
/** PostgreSQL's own spelling of a point, `(x,y)`. */
const COORDINATE_PAIR = /^\(([^,()]+),([^,()]+)\)$/;

function formatEwkt({ srid, shape }: Geometry): string {
  const wkt = formatWkt(shape);
  return srid ? `SRID=${srid};${wkt}` : wkt;
}

function parseEwkt(text: string): Geometry {
  const match = SRID_PREFIX.exec(text);
  if (!match) return { srid: 0, shape: parseWkt(text) };
  const [prefix, srid] = match;
  return { srid: Number(srid), shape: parseWkt(text.slice(prefix.length)) };
}

/** Reads WKT, EWKT (as Django writes it), hexadecimal EWKB, and PostgreSQL's `(x,y)`. */
export function readGeometry(text: string): string {
  try {
    if (HEXADECIMAL_WKB.test(text)) return geometryFromWkb(Buffer.from(text, 'hex'));
    const ewkt = text.replace(COORDINATE_PAIR, 'POINT($1 $2)');
    return formatEwkt(parseEwkt(ewkt));
  } catch (error) {
    if (!(error instanceof SyntaxError || error instanceof RangeError)) throw error;
    throw new ValueError('is not a geometry. Write it as WKT, such as "SRID=4326;POINT(4.9 52.4)"');
  }
}

/** Spells well-known binary as EWKT. `srid` is for a database that keeps that number outside the WKB. */
export function geometryFromWkb(wkb: Buffer, srid?: number): string {
  const geometry = parseWkb(wkb);
  return formatEwkt({ srid: srid ?? geometry.srid, shape: geometry.shape });
}

export function geometryAsWkb(value: string): { srid: number; wkb: Buffer } {
  const { srid, shape } = parseEwkt(value);
  return { srid, wkb: formatWkb(shape) };
}
