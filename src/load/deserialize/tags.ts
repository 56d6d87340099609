// Puts values in place of a record's `!env` and `!file` tags.
import type { Column } from '../../backends/schema.js';
import { displayPath } from '../../config/files.js';
import { SeedError, ValueError } from '../../errors/seed-error.js';
import type { FixtureFile } from '../../formats/fixture-file.js';
import type { ReadOptions } from '../../formats/read.js';
import type { FixtureRecord } from '../../formats/record.js';
import { MissingVariable, readIncluded, tagsIn, TagSource } from '../../formats/tags.js';
import type { OfflineContext } from '../../models/context.js';
import type { Model } from '../../models/model.js';
import { decodeAll, Decoder } from '../../text/decode.js';
import { parseJsonValue } from '../../values/json.js';
import { isRawObject, Tag, type Raw } from '../../values/types.js';

/** A record that has no tags left. */
export interface ResolvedRecord extends FixtureRecord {
  /** The fields that hold variables, and the values of those variables. */
  secrets?: { fields: string[]; values: string[] };
  /** What is wrong with its tags. Their fields have been left out. */
  problems?: string[];
}

export interface TagOptions extends Pick<ReadOptions, 'drafts'> {
  /** Is told of a variable that is not set, whose field is then left out. Without it, that is a fault. */
  onMissingVariable?: (name: string) => void;
}

/** Resolves the tags of one file's records. */
export class TagResolver {
  private readonly source: TagSource;

  constructor(
    private readonly context: OfflineContext,
    file: FixtureFile,
    private readonly options: TagOptions,
  ) {
    this.source = new TagSource(context.config, file);
  }

  resolve(model: Model, record: FixtureRecord): ResolvedRecord {
    const secrets: Required<ResolvedRecord>['secrets'] = { fields: [], values: [] };
    const keyTags = tagsIn(record.pk ?? null);
    const problems = keyTags.map((tag) => `pk: ${String(tag)} cannot give a primary key`);
    const fields: [string, Raw][] = [];
    for (const [field, raw] of Object.entries(record.fields)) {
      const values = new Map<Tag, Raw>();
      const tags = new Set(tagsIn(raw));
      for (const tag of tags) {
        try {
          values.set(tag, this.valueOf(tag, raw === tag ? model.column(field) : undefined));
        } catch (error) {
          if (!(error instanceof ValueError)) throw error;
          const { onMissingVariable } = this.options;
          if (error instanceof MissingVariable && onMissingVariable) onMissingVariable(tag.argument);
          else problems.push(`${field}: ${String(tag)} ${error.message}`);
        }
      }
      if (values.size < tags.size) continue;
      const variables = [...values].filter(([tag]) => tag.name === 'env').map(([, value]) => value as string);
      if (variables.length > 0) secrets.fields.push(field);
      secrets.values.push(...variables);
      fields.push([field, tags.size > 0 ? withValues(raw, values) : raw]);
    }
    return {
      ...record,
      pk: keyTags.length > 0 ? undefined : record.pk,
      fields: Object.fromEntries(fields),
      secrets,
      problems,
    };
  }

  /** A file that fills a column by itself is read as that column needs: as bytes, as JSON, or as text. */
  private valueOf(tag: Tag, column: Column | undefined): Raw {
    if (tag.name === 'env') return this.source.variable(tag);
    const file = this.source.pathOf(tag);
    const bytes = this.options.drafts?.get(file) ?? readIncluded(file);
    if (column?.type.kind === 'binary') return bytes;
    const text = this.decode(bytes, file);
    return column?.type.kind === 'json' ? parseJsonValue(text) : text;
  }

  private decode(bytes: Buffer, file: string): string {
    const { config, log } = this.context;
    try {
      return decodeAll(bytes, new Decoder(displayPath(config.root, file), log.warn.bind(log), 'utf-8'));
    } catch (error) {
      throw error instanceof SeedError ? new ValueError(`is not text: ${error.message}`) : error;
    }
  }
}

function withValues(raw: Raw, values: Map<Tag, Raw>): Raw {
  if (raw instanceof Tag) return values.get(raw) as Raw;
  if (Array.isArray(raw)) return raw.map((item) => withValues(item, values));
  if (!isRawObject(raw)) return raw;
  return Object.fromEntries(Object.entries(raw).map(([key, item]) => [key, withValues(item, values)]));
}
