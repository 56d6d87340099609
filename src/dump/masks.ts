import { createHmac, randomBytes } from 'node:crypto';
import type { Column, Row } from '../backends/schema.js';
import { settingsError } from '../config/settings.js';
import type { Mask } from '../config/types.js';
import { messageOf, SeedError, ValueError } from '../errors/seed-error.js';
import type { Workspace } from '../models/context.js';
import { looksSecret } from '../errors/secrets.js';
import type { Model } from '../models/model.js';
import { naturalKeyOf } from '../models/natural-key.js';
import { valueReader } from '../values/read.js';
import { isRawObject, type Value } from '../values/types.js';
import { plainValue } from '../values/write.js';
import { BUILT_IN, disguiser, type Digest } from './disguise.js';

const SECRET = 'SEED_MASK_SECRET';

type Apply = (value: Value, row: Row) => Value;

interface Member {
  model: Model;
  column: Column;
}

/** The column, and all that refer to it or inherit it, directly or not. They must change together. */
function family(all: Model[], model: Model, column: Column): Member[] {
  const members: Member[] = [{ model, column }];
  for (const member of members) {
    for (const heir of all.filter(({ table }) => table.inherits?.includes(member.model.table.name))) {
      const own = heir.table.columns.find(({ name }) => name === member.column.name);
      if (own && !members.some((known) => known.column === own)) members.push({ model: heir, column: own });
    }
    for (const reference of member.model.referencedBy) {
      const referrer = reference.columns[reference.targets.indexOf(member.column)];
      if (referrer && !members.some((known) => known.column === referrer)) {
        members.push({ model: reference.model, column: referrer });
      }
    }
  }
  return members;
}

const keysOf = (model: Model): Column[][] => [
  model.table.primaryKey,
  ...model.table.uniqueKeys.map(({ columns }) => columns),
  naturalKeyOf(model)?.columns ?? [],
];

/** The masks that the settings declare, as changes to rows. */
export class Masks {
  private readonly byColumn = new Map<Column, Apply>();
  private readonly nulled = new Set<Column>();
  private readonly announced = new Set<Model>();
  private secret: string | Buffer | undefined;

  constructor(
    private readonly workspace: Workspace,
    { enabled }: { enabled: boolean },
  ) {
    const declared = (enabled ? workspace.models.all : []).flatMap((model) =>
      Object.entries(model.settings.mask ?? {}).map(([name, mask]) => ({
        model,
        name,
        mask,
        column: model.column(name) as Column,
      })),
    );
    const isReference = ({ model, column }: Member): boolean =>
      model.references.some(({ columns }) => columns.includes(column));
    // A column that refers to a masked one takes that one's mask, so those that are referred to come first.
    const faults = declared
      .sort((a, b) => +isReference(a) - +isReference(b))
      .flatMap(({ model, name, mask, column }) => {
        try {
          if (mask !== null && this.byColumn.has(column)) return [];
          if (mask !== null && isReference({ model, column })) {
            throw new ValueError('would break a reference. Mask the field that it refers to, or use null');
          }
          const members = family(workspace.models.all, model, column);
          const apply = this.compile(mask, members);
          for (const member of members) this.byColumn.set(member.column, apply);
          for (const member of mask === null ? members : []) this.nulled.add(member.column);
          return [];
        } catch (error) {
          if (!(error instanceof ValueError)) throw error;
          return [`seed.models["${model.label}"].mask.${name} ${error.message}.`];
        }
      });
    if (faults.length > 0) throw settingsError(workspace.config.source, faults);
    for (const { model, columns, target, targets } of declared.flatMap((one) => one.model.referencedBy)) {
      const copy = columns.find((column, i) => targets[i]?.generated && !this.byColumn.has(column));
      if (!copy) continue;
      workspace.log.warn(
        `${model.label}.${copy.name} refers to a generated column of ${target.label}, and may give away a masked value.`,
      );
    }
  }

  /** Whether a mask empties one of these columns, so that they no longer lead anywhere. */
  empties(columns: Column[]): boolean {
    return columns.some((column) => this.nulled.has(column));
  }

  private readonly digest: Digest = (text) => {
    if (!this.secret && !process.env[SECRET]) {
      this.workspace.log.warn(`${SECRET} is not set, so masked values will differ from one run to the next.`);
    }
    this.secret ??= process.env[SECRET] || randomBytes(32);
    return createHmac('sha256', this.secret).update(text).digest();
  };

  private compile(mask: Mask, members: Member[]): Apply {
    const [{ model, column }] = members as [Member];
    const { type } = column;
    const read = valueReader(type, { timeZone: this.workspace.config.timeZone, textual: false, warn: () => undefined });
    const isKey = members.length > 1 || keysOf(model).some((key) => key.includes(column));
    if (mask === null) {
      if (members.some((member) => !member.column.nullable)) {
        throw new ValueError('is null, but the column needs a value');
      }
      return () => null;
    }
    if (typeof mask === 'string' && BUILT_IN.includes(mask)) {
      const disguise = disguiser(
        mask,
        members.map((member) => member.column.type),
        this.digest,
        { unique: isKey },
      );
      return (value) => (value === null ? null : disguise(value));
    }
    if (typeof mask !== 'function') {
      if (keysOf(model).some((key) => key.includes(column))) {
        throw new ValueError('is a constant, but the column is unique, or part of a key. Use "hash"');
      }
      const constant = read(isRawObject(mask) && 'value' in mask ? mask.value : mask);
      return (value) => (value === null ? null : constant);
    }
    const field = model.fieldName(column);
    return (value, row) => {
      if (value === null) return null;
      const plain = plainValue(value, type);
      // A row that refers to this one must get the same result, and has only the value to go by.
      const others =
        members.length > 1
          ? []
          : model.table.columns.map((c, i) => [model.fieldName(c), plainValue(row[i] ?? null, c.type)] as const);
      try {
        const result = mask(plain, { ...Object.fromEntries(others), [field]: plain });
        if (result == null && !column.nullable) throw new ValueError('is null, but the column needs a value');
        return result == null ? null : read(result);
      } catch (error) {
        // The value is left out of the message, since it is what the mask is there to hide.
        const problem =
          error instanceof ValueError ? `gave a value that ${error.message}` : `failed: ${messageOf(error)}`;
        throw new SeedError(`The mask for ${model.label}.${field} ${problem}.`, { cause: error });
      }
    };
  }

  /** What to do to the model's rows, if anything. */
  readonly of = (model: Model): ((row: Row) => Row) | undefined => {
    const { columns } = model.table;
    const masks = columns.map((column) => this.byColumn.get(column));
    if (!masks.some(Boolean)) return undefined;
    if (!this.announced.has(model)) {
      const fields = columns.filter((_, i) => masks[i]).map((column) => model.fieldName(column));
      this.workspace.log.info(`Masking ${fields.join(', ')} of ${model.label}`);
      this.announced.add(model);
    }
    return (row) => row.map((value, i) => (masks[i] ? masks[i](value, row) : value));
  };

  warnOfSecrets(model: Model, rows: Row[]): void {
    for (const [i, column] of model.table.columns.entries()) {
      const couldHold = ['text', 'binary', 'uuid', 'json', 'dynamic'].includes(column.type.kind);
      if (!couldHold || !looksSecret(column.name) || this.byColumn.has(column) || !rows.some((row) => row[i])) continue;
      this.workspace.log.warn(
        `${model.label}.${column.name} looks like a secret, and is exported unmasked. Give it a mask in the knexfile.`,
      );
    }
  }
}
