import { SaxesParser, type SaxesTagPlain } from 'saxes';
import { SeedError } from '../errors/seed-error.js';
import { countNewlines } from '../text/lines.js';
import { MAX_NESTING, type Raw } from '../values/types.js';
import { MAX_RECORD, tooLarge, type FixtureRecord, type Format, type Reading } from './record.js';
import { xmlWriter } from './xml-writer.js';

interface Element {
  tag: SaxesTagPlain;
  text: string;
  children: Element[];
  line: number;
}

const CHILDREN: Record<string, string[] | undefined> = {
  record: ['field'],
  field: ['None', 'natural', 'object'],
  object: ['natural'],
  natural: ['None'],
};

/** JavaScript takes U+FEFF for white space, and Python doesn't. */
const trimmed = (text: string): string =>
  text.includes('\ufeff') ? (/[\S\ufeff]([^]*[\S\ufeff])?/.exec(text)?.[0] ?? '') : text.trim();

/** Like Django, this trims a value, unless the file says that its spaces matter. */
function valueOf({ tag: { name, attributes }, text, children }: Element): Raw {
  if (children.some(({ tag }) => tag.name === 'None')) return null;
  if (children.length > 0 || attributes.rel === 'ManyToManyRel') return children.map(valueOf);
  if (name === 'object') return attributes.pk ?? null;
  return attributes['xml:space'] === 'preserve' ? text : trimmed(text);
}

/** Builds one record at a time. Neither entities nor a DTD are ever expanded. */
class XmlReader {
  private readonly parser = new SaxesParser();
  private readonly open: Element[] = [];
  private records: FixtureRecord[] = [];
  private depth = 0;
  private tagLine = 1;
  private boundary = 0;
  private written = 0;
  private skippedLines = 0;

  constructor(private readonly reading: Reading) {
    const { parser } = this;
    const addText = (text: string): void => {
      const element = this.open.at(-1);
      if (element) element.text += text;
    };
    parser.on('error', (error) => {
      throw this.fault(`this is not valid XML: ${error.message.replace(/^\d+:\d+: |\.$/g, '')}`);
    });
    parser.on('doctype', () => {
      throw this.fault('a fixture may not have a DOCTYPE, since entities are never expanded');
    });
    parser.on('opentagstart', () => (this.tagLine = this.line - +(parser.column === 0)));
    parser.on('opentag', (tag) => {
      this.enter(tag);
    });
    parser.on('closetag', () => {
      this.leave();
    });
    parser.on('text', addText);
    parser.on('cdata', addText);
  }

  private get line(): number {
    return this.parser.line + this.skippedLines;
  }

  private fault(problem: string, line = this.line): SeedError {
    return new SeedError(`${this.reading.file}:${line}: ${problem}.`);
  }

  private enter(tag: SaxesTagPlain): void {
    if (++this.depth > MAX_NESTING) throw this.fault(`elements nest more than ${MAX_NESTING} deep`);
    const parent = this.open.at(-1);
    const { requires } = tag.attributes;
    if (!parent && requires) this.reading.requires(requires.split(',').map((label) => label.trim()));
    if (!parent && tag.name !== 'object') {
      if (this.depth === 2) {
        this.reading.warn(
          `${this.reading.file}:${this.tagLine}: <${tag.name}> is not <object>, so it was passed over.`,
          this.reading.file + tag.name,
        );
      }
      return;
    }
    if (parent && !CHILDREN[this.open.length === 1 ? 'record' : parent.tag.name]?.includes(tag.name)) {
      throw this.fault(`<${tag.name}> cannot stand inside <${parent.tag.name}>. If it is text, write "<" as &lt;`);
    }
    const element = { tag, text: '', children: [], line: this.tagLine };
    parent?.children.push(element);
    this.open.push(element);
  }

  private leave(): void {
    this.depth--;
    const element = this.open.pop();
    if (this.open.length > 0) return;
    this.boundary = this.parser.position;
    if (!element) return;
    const { model, pk } = element.tag.attributes;
    if (!model?.trim()) throw this.fault('this <object> has no "model" attribute', element.line);
    const named = element.children.map((field): [string, Element] => {
      const { name } = field.tag.attributes;
      if (!name) throw this.fault('this <field> has no "name" attribute', field.line);
      return [name, field];
    });
    const fields = Object.fromEntries(named.map(([name, field]) => [name, valueOf(field)]));
    const types = Object.fromEntries(named.map(([name, { tag }]) => [name, tag.attributes]));
    this.records.push({ model, pk, fields, textual: true, types, line: element.line });
  }

  /** The records that end in `chunk`. Null ends the file. */
  write(chunk: string | null): FixtureRecord[] {
    // The declaration must come first, but editors and templates put blank lines before it.
    const text = this.written === 0 && chunk ? chunk.trimStart() : chunk;
    if (chunk && this.written === 0) this.skippedLines += countNewlines(chunk, 0, chunk.length - (text?.length ?? 0));
    if ((this.written += text?.length ?? 0) > 0) this.parser.write(text);
    if (text && this.written - this.boundary > MAX_RECORD) {
      throw tooLarge(this.reading.file, this.open[0]?.line ?? this.line);
    }
    const { records } = this;
    this.records = [];
    return records;
  }
}

export const xml: Format = {
  textual: true,
  keepsTypes: true,
  async *read(chunks, reading) {
    const reader = new XmlReader(reading);
    for await (const chunk of chunks) yield reader.write(chunk);
    yield reader.write(null);
  },
  writer: xmlWriter,
};
