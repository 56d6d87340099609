import test from 'ava';
import { readGeometry } from '../../src/values/geometry/index.ts';
import { on, record } from '../support/project.js';

const SHAPES = [
  'POINT(0.1 -1e-7)',
  'SRID=3857;LINESTRING(0 0,1e+21 2)',
  'POLYGON((0 0,9 0,9 9,0 0),(5 1,6 1,6 2,5 1))',
  'MULTIPOINT(1 2,3 4)',
  'MULTILINESTRING((0 0,1 1),(2 2,3 3))',
  'MULTIPOLYGON(((0 0,1 0,1 1,0 0)),((5 5,6 5,6 6,5 5)))',
  'GEOMETRYCOLLECTION(POINT(1 2),LINESTRING(0 0,1 1))',
];

test('gives each geometry one spelling', (t) => {
  const spellings = {
    'srid=4326; point ( 1.50  2 )': 'SRID=4326;POINT(1.5 2)',
    'MULTIPOINT ((1 2), (3 4))': 'MULTIPOINT(1 2,3 4)',
    'POINTZ(1 2 3)': 'POINT Z (1 2 3)',
    'linestring zm empty': 'LINESTRING ZM EMPTY',
    'point empty': 'POINT EMPTY',
    '(1,2)': 'POINT(1 2)',
    '01010000a0e6100000000000000000f03f00000000000000400000000000000840': 'SRID=4326;POINT Z (1 2 3)',
    '00000007d13ff000000000000040000000000000004008000000000000': 'POINT M (1 2 3)',
    ...Object.fromEntries(SHAPES.map((shape) => [shape, shape])),
  };
  for (const [given, spelt] of Object.entries(spellings)) t.is(readGeometry(given), spelt);
});

test('refuses what is not a whole geometry', (t) => {
  for (const text of [
    '',
    'POINT(1)',
    'POINT(1 2 3)',
    'POINT(1 2) x',
    'POINT(1 1e999)',
    'CIRCLE(1 2)',
    'POLYGON(0 0,1 1)',
    '0101000000',
  ]) {
    t.throws(() => readGeometry(text), { message: /is not a geometry/ }, text);
  }
});

on('mysql', 'stores each kind of geometry as the server itself does', async (t, p) => {
  await p.sql('create table place (id SERIAL, shape geometry)');
  await p.load(SHAPES.map((shape, i) => record('place', i + 1, { shape })));
  for (const [i, shape] of SHAPES.entries()) {
    const [, srid = 0, text] = /^(?:SRID=(\d+);)?(.*)$/.exec(shape);
    const [[ours, theirs]] = await p.sql(
      `select hex(shape) a, hex(st_geomfromtext('${text}', ${srid})) b from place where id = ${i + 1}`,
    );
    t.is(ours, theirs, shape);
  }
  t.deepEqual(
    (await p.dump()).map(({ fields }) => fields.shape),
    SHAPES,
  );
});
