/** The items whose key is among `first`, in the order of those keys, and then the rest. The sort is stable. */
export function putFirst<Item, Key>(items: Item[], first: Key[], keyOf: (item: Item) => Key): Item[] {
  const ranked = items.map((item) => {
    const place = first.indexOf(keyOf(item));
    return { item, rank: place === -1 ? first.length : place };
  });
  ranked.sort((a, b) => a.rank - b.rank);
  return ranked.map(({ item }) => item);
}
