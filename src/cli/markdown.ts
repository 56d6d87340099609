// Writes GitHub's markdown, in which a user's text stays text.
import { hidePasswords } from '../errors/secrets.js';
import { withCommas } from '../errors/wording.js';

/** The most bytes of one line, once it has been escaped. */
const MAX_LINE_BYTES = 1500;

const ENTITIES: Record<string, string> = { '&': '&amp;', '<': '&lt;', '>': '&gt;', '`': '&#96;' };

/** An underscore between two letters or digits is no emphasis. */
const INLINE_MARKUP = /[\\*~[\]|$]|(?<![\p{L}\d])_|_(?![\p{L}\d])/gu;

/** The last character of what would start a heading, a list or a rule. */
const BLOCK_MARKER = /^(\d*)([-+=.)#])/;

/**
 * The places inside a mention, an issue's number, a URL or an emoji's name. GitHub finds those after it has read the
 * escapes, so only a character in between stops them.
 */
const INSIDE_AUTOLINK = /(?<=@)|(?<=#|\bGH-)(?=\d)|(?<=:)(?=\/\/|[\w+-]+:)|(?<=www)(?=\.)/gi;
const ZERO_WIDTH_SPACE = '\u200b';

function cutToLine(text: string): string {
  const bytes = Buffer.from(text);
  return bytes.length > MAX_LINE_BYTES ? `${bytes.toString('utf8', 0, MAX_LINE_BYTES)}…` : text;
}

/** Text as one line of limited length, which has no markup, and neither mentions nor links to anything. */
export function escapeMarkdown(text: string): string {
  const escaped = cutToLine(hidePasswords(text))
    .replace(/[\p{Cc}\p{Zl}\p{Zp}]+/gu, ' ')
    .trim()
    .replace(INSIDE_AUTOLINK, ZERO_WIDTH_SPACE)
    .replace(INLINE_MARKUP, '\\$&')
    .replace(BLOCK_MARKER, '$1\\$2')
    .replace(/[&<>`]/g, (character) => ENTITIES[character] as string);
  return cutToLine(escaped);
}

export interface ListItem {
  text: string;
  details?: string[];
}

/** As many of the items as fit into `maxBytes`, and then the number of those among `total` that are left out. */
export function bulletList(items: ListItem[], { maxBytes, total }: { maxBytes: number; total: number }): string {
  const lines: string[] = [];
  let room = maxBytes;
  let shown = 0;
  const add = (line: string): boolean => {
    room -= Buffer.byteLength(line) + 1;
    if (room >= 0) lines.push(line);
    return room >= 0;
  };
  for (const { text, details = [] } of items) {
    if (!add(`- ${escapeMarkdown(text)}`)) break;
    shown++;
    if (!details.every((detail) => add(`  - ${escapeMarkdown(detail)}`))) lines.push('  - …');
  }
  if (shown < total) lines.push(`- … and ${withCommas(total - shown)} more`);
  return lines.join('\n');
}
