/** The items whose key is among `first`, in the order of those keys, and then the rest. The sort is stable. */
export function putFirst<Item, Key>(items: Item[], first: Key[], keyOf: (item: Item) => Key): Item[] {
  const ranked = items.map((item) => {
    const columnIndex = first.indexOf(keyOf(item));
    return { item, rank: columnIndex === -1 ? first.length : columnIndex };
  });
  ranked.sort((a, b) => a.rank - b.rank);
  return ranked.map(({ item }) => item);
}
