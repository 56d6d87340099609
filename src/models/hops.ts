// Follows a relation by its name, as filters and the `customDumps` setting do.
import { SeedError } from '../errors/seed-error.js';
import { isList, type ManyToMany, type Model, type Reference } from './model.js';
import { normaliseName } from './names.js';

/** One foreign key, followed to its target or, if `backward`, from its target. */
export interface Hop {
  reference: Reference;
  backward: boolean;
}

/** The model that a hop leads to. */
export const endOf = ({ reference, backward }: Hop): Model => (backward ? reference.model : reference.target);

const throughJoinTable = ({ from, to }: ManyToMany): Hop[] => [
  { reference: from, backward: true },
  { reference: to, backward: false },
];

/** The normalised name: as it is, without Django's `_set`, in the singular, and in the plural. */
function spellingsOf(name: string): string[] {
  const loose = normaliseName(name);
  return [loose, loose.replace(/_set$/, ''), loose.replace(/s$/, ''), loose.replace(/ies$/, 'y'), `${loose}s`];
}

/** Names such as `post_author`, by which a user chooses among several foreign keys from one model. */
const qualifiedNames = ({ model, columns }: Reference): string[] =>
  columns.map((column) => `${model.name}_${model.fieldName(column)}`);

/** The relations that go by a model's normalised name: incoming foreign keys, and outgoing ones of several columns. */
function hopsToModelsCalled(model: Model, name: string): Hop[] {
  const incoming = model.referencedBy.filter(
    (reference) => reference.model.isCalled(name) || qualifiedNames(reference).map(normaliseName).includes(name),
  );
  const composite = model.references.filter(({ columns, target }) => columns.length > 1 && target.isCalled(name));
  return [
    ...incoming.map((reference) => ({ reference, backward: true })),
    ...composite.map((reference) => ({ reference, backward: false })),
  ];
}

/**
 * The hops that a name leads along: a foreign key, a many-to-many field, or a model that refers to this one. The result
 * is undefined for a plain column, and for an unknown name.
 */
export function relationNamed(model: Model, name: string): Hop[] | undefined {
  const field = model.field(name);
  if (field && isList(field)) return throughJoinTable(field);
  if (field) {
    const reference = model.referenceOf(field);
    return reference && [{ reference, backward: false }];
  }
  for (const spelling of spellingsOf(name)) {
    const hops = hopsToModelsCalled(model, spelling);
    if (hops.length === 1) return hops;
    if (hops.length > 1) {
      const choices = hops.map(({ reference }) => qualifiedNames(reference)[0]).join(' or ');
      const message = `${model.label}: "${name}" could mean several relations. Write ${choices}.`;
      throw new SeedError(message, { code: 'SEED_USAGE' });
    }
    const respeltField = model.field(spelling);
    if (respeltField && isList(respeltField)) return throughJoinTable(respeltField);
  }
  return undefined;
}
