- { model: shop.tag, pk: 1, fields: { slug: drink } }
- { model: shop.tag, pk: 2, fields: { slug: retired } }
- model: shop.item
  pk: 1
  json_null: [details]
  fields:
    { name: Milk, price: 9.50, added: 2026-01-02 03:04:05, sold: true, details: null, code: AP8=, like: 1, tags: [[drink]] }
