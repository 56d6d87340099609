/** In the order of their codes in WKB, which start at 1. */
export const SHAPE_TYPES = [
  'POINT',
  'LINESTRING',
  'POLYGON',
  'MULTIPOINT',
  'MULTILINESTRING',
  'MULTIPOLYGON',
  'GEOMETRYCOLLECTION',
] as const;

export type ShapeType = (typeof SHAPE_TYPES)[number];

/** What a position has besides x and y. */
export type Dimensions = '' | 'Z' | 'M' | 'ZM';

/** A point has its `position`, unless it is empty. Every other shape is made of `parts`. */
export interface Shape {
  type: ShapeType;
  dimensions: Dimensions;
  position: number[];
  parts: Shape[];
}

/** A shape with the number of its coordinate system, which is 0 if it has none. */
export interface Geometry {
  srid: number;
  shape: Shape;
}

/** The type of each type's parts. A polygon's rings are taken for lines. A collection's parts may be of any type. */
export const PART_TYPES: Partial<Record<ShapeType, ShapeType>> = {
  LINESTRING: 'POINT',
  POLYGON: 'LINESTRING',
  MULTIPOINT: 'POINT',
  MULTILINESTRING: 'LINESTRING',
  MULTIPOLYGON: 'POLYGON',
};

/** How many numbers a position has: x, y, and one for each letter. */
export function coordinateCount(dimensions: Dimensions): number {
  return 2 + dimensions.length;
}

export function emptyShape(type: ShapeType, dimensions: Dimensions): Shape {
  return { type, dimensions, position: [], parts: [] };
}
