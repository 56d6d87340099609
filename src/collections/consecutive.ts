export type NonEmpty<Item> = [Item, ...Item[]];

/** Cuts a list wherever the key changes from one item to the next. */
export function consecutive<Item>(items: Item[], keyOf: (item: Item) => unknown): NonEmpty<Item>[] {
  const groups: NonEmpty<Item>[] = [];
  for (const item of items) {
    const group = groups.at(-1);
    if (group && keyOf(group[0]) === keyOf(item)) group.push(item);
    else groups.push([item]);
  }
  return groups;
}
