// A file's text, and the splices that are to be made in it. Offsets always refer to the text as it was.

interface Splice {
  start: number;
  end: number;
  text: string;
}

const LINE_BREAK = /\r\n|\r|\n/g;
const SPACES = /[ \t]*/y;

export class Source {
  /** It always ends with a line break, so that the last line is like any other. */
  readonly text: string;
  /** The line break that new lines get. */
  readonly eol: string;
  readonly hasFinalBreak: boolean;
  private readonly lineStarts = [0];
  private readonly splices: Splice[] = [];

  constructor(
    text: string,
    /** The file's name in messages. */
    readonly file: string,
  ) {
    this.eol = /\r\n|\r|\n/.exec(text)?.[0] ?? '\n';
    this.hasFinalBreak = text === '' || text.endsWith('\n') || text.endsWith('\r');
    this.text = this.hasFinalBreak ? text : text + this.eol;
    for (const { 0: lineBreak, index } of this.text.matchAll(LINE_BREAK)) {
      this.lineStarts.push(index + lineBreak.length);
    }
  }

  /** The line that holds an offset, counted from 1. */
  lineAt(offset: number): number {
    let low = 1;
    let high = this.lineStarts.length;
    while (low < high) {
      const middle = Math.ceil((low + high) / 2);
      if (this.startOfLine(middle) <= offset) low = middle;
      else high = middle - 1;
    }
    return low;
  }

  startOfLine(line: number): number {
    return this.lineStarts[line - 1] ?? this.text.length;
  }

  lineStart(offset: number): number {
    return this.startOfLine(this.lineAt(offset));
  }

  nextLineStart(offset: number): number {
    return this.startOfLine(this.lineAt(offset) + 1);
  }

  /** Where the break that ends an offset's line starts. */
  lineEnd(offset: number): number {
    const next = this.nextLineStart(offset);
    return this.text.endsWith('\r\n', next) ? next - 2 : next - 1;
  }

  columnAt(offset: number): number {
    return offset - this.lineStart(offset);
  }

  /** The white space with which an offset's line starts. */
  indentAt(offset: number): string {
    return this.match(SPACES, this.lineStart(offset));
  }

  /** Whether only white space stands before an offset on its line. */
  startsLine(offset: number): boolean {
    return this.indentAt(offset).length >= this.columnAt(offset);
  }

  isBlankLine(offset: number): boolean {
    const next = this.text[this.lineStart(offset) + this.indentAt(offset).length];
    return next === '\n' || next === '\r';
  }

  /** What a sticky pattern matches at an offset. It is empty if nothing does. */
  match(pattern: RegExp, offset: number): string {
    pattern.lastIndex = offset;
    return pattern.exec(this.text)?.[0] ?? '';
  }

  /** Where the run of `characters` that ends at an offset starts. */
  skipBack(offset: number, characters: string): number {
    let start = offset;
    while (start > 0 && characters.includes(this.text.charAt(start - 1))) start--;
    return start;
  }

  /** Puts text in place of a range. Its line feeds become the file's line breaks. */
  replace(start: number, end: number, text: string): void {
    this.replaceVerbatim(start, end, text.replaceAll('\n', this.eol));
  }

  replaceVerbatim(start: number, end: number, text: string): void {
    this.splices.push({ start, end, text });
  }

  /** Insertions at one offset keep their order. */
  insert(offset: number, text: string): void {
    this.replace(offset, offset, text);
  }

  /** Removed ranges may overlap. */
  remove(start: number, end: number): void {
    this.replace(start, end, '');
  }

  /** The text with every splice made. */
  edited(): string {
    const splices = this.splices.toSorted((left, right) => left.start - right.start || left.end - right.end);
    let edited = '';
    let copiedTo = 0;
    for (const { start, end, text } of splices) {
      edited += this.text.slice(copiedTo, start) + text;
      copiedTo = Math.max(copiedTo, end);
    }
    edited += this.text.slice(copiedTo);
    return this.hasFinalBreak ? edited : edited.replace(/(?<![\r\n])[\r\n]+$/, '');
  }
}
