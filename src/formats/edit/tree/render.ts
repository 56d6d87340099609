// Writes new values in a given style. Each line but the first comes with its indentation.
import { isRawObject, type Raw } from '../../../values/types.js';
import type { Dialect } from './dialects.js';
import { DEFAULT_INDENT, type CollectionStyle, type Style, type Styles } from './style.js';
import { formatBlockScalar } from './yaml-scalars.js';

/** A list's item, or with a key, a map's pair. */
export interface NewItem {
  key?: string;
  value: Raw;
  /** The style to follow, if it is not that of the item's siblings. */
  style?: Style;
}

function itemsOf(value: Raw): NewItem[] {
  if (Array.isArray(value)) return value.map((item) => ({ value: item }));
  return isRawObject(value) ? Object.entries(value).map(([key, member]) => ({ key, value: member })) : [];
}

/** Whether a value would be written as a block collection in this style. */
export function isBlock(value: Raw, style: Style | undefined): style is CollectionStyle & { layout: 'block' } {
  return style !== undefined && style.kind !== 'scalar' && style.layout === 'block' && itemsOf(value).length > 0;
}

export class Renderer {
  constructor(
    private readonly dialect: Dialect,
    private readonly styles: Styles,
  ) {}

  /** A value in the style that `Styles.choose` gave it. `margin` is that of its block's items, or else of its line. */
  value(value: Raw, style: Style | undefined, margin: string, place: { isInFlow: boolean }): string {
    if (!style || style.kind === 'scalar') return this.dialect.formatScalar(value, style, place);
    const items = itemsOf(value);
    if (isBlock(value, style)) return items.map((item) => this.item(item, style, margin)).join(`\n${margin}`);

    const opener = style.kind === 'list' ? '[' : '{';
    const closer = style.kind === 'list' ? ']' : '}';
    if (items.length === 0) return opener + closer;
    if (style.layout === 'inline') {
      const texts = items.map((item) => this.item(item, style, margin));
      return opener + style.padding + texts.join(style.separator) + style.padding + closer;
    }
    const innerMargin = margin + style.indent;
    const lines = items.map((item) => innerMargin + this.item(item, style, innerMargin));
    return `${opener}\n${lines.join(',\n')}${style.hasTrailingComma ? ',' : ''}\n${margin}${closer}`;
  }

  /** An item of a collection whose style is `parent`, with its dash or its key but with no comma. */
  item({ key, value, style: preferred }: NewItem, parent: CollectionStyle, margin: string): string {
    const style = this.styles.choose(value, parent, preferred ?? parent.children.get(key));
    const isInFlow = parent.layout !== 'block';
    const name = key === undefined ? undefined : this.dialect.formatScalar(key, parent.key, { isInFlow });
    if (isInFlow) {
      const text = this.value(value, style, margin, { isInFlow });
      return name === undefined ? text : name + parent.colon + text;
    }
    const opening = name === undefined ? '-' : `${name}:`;
    if (!isBlock(value, style)) {
      const blockScalar = style?.kind === 'scalar' ? formatBlockScalar(value, style, { margin }) : undefined;
      const valueMargin = name === undefined ? margin + DEFAULT_INDENT : margin;
      return `${opening} ${blockScalar ?? this.value(value, style, valueMargin, { isInFlow })}`;
    }
    // Only a list below a key may do without indentation.
    const minimum = name !== undefined && style.kind === 'list' ? 0 : DEFAULT_INDENT.length;
    const indent = style.indent.padEnd(minimum);
    const block = this.value(value, style, margin + indent, { isInFlow });
    const gap = name !== undefined || style.startsBelow ? `\n${margin}${indent}` : indent.slice(1);
    return opening + gap + block;
  }
}
