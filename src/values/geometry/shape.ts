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

/** A collection's parts may be of any type. A polygon's rings are taken for lines. */
export const PART_TYPES: Partial<Record<ShapeType, ShapeType>> = {
  LINESTRING: 'POINT',
  POLYGON: 'LINESTRING',
  MULTIPOINT: 'POINT',
  MULTILINESTRING: 'LINESTRING',
  MULTIPOLYGON: 'POLYGON',
};

export const emptyShape = (type: ShapeType, dimensions: Dimensions): Shape => ({
  type,
  dimensions,
  position: [],
  parts: [],
});
