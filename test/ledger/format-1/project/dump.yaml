- model: shop.tag
  pk: 1
  fields:
    slug: drink
- model: shop.tag
  pk: 2
  fields:
    slug: retired
- model: shop.item
  pk: 1
  fields:
    name: Edited
    price: "9.50"
    added: "2026-01-02T03:04:05Z"
    sold: true
    details: null
    code: "AP8="
    like: 1
    tags:
    - 1
  json_null:
  - details
