import type { Knex } from 'knex';
import { getOrCreate, getOrCreateTogether } from 'postmigrate';

export async function load(db: Knex) {
  return db.transaction(async (knex) => {
    const tag1 = await getOrCreate(knex, 'shop_tag', { id: 1 }, { slug: 'drink' });
    const tag2 = await getOrCreate(knex, 'shop_tag', { id: 2 }, { slug: 'retired' });

    // This row refers to itself.
    const { item1 } = await getOrCreateTogether<'item1'>(knex, ({ item1 }) => ({
      item1: ['shop_item', { id: 1 }, {
        name: 'Edited',
        price: '9.50',
        added: '2026-01-02T03:04:05Z',
        sold: true,
        details: 'null',
        code: 'AP8=',
        like_id: item1.id,
      }],
    }));

    const itemTags1 = await getOrCreate(knex, 'shop_item_tags', {
      item_id: item1.id,
      tag_id: tag1.id,
    });

    return { tag1, tag2, item1, itemTags1 };
  });
}
