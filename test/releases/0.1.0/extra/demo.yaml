- model: shop.item
  pk: 1
  fields:
    {
      sku: tea,
      price: 9.50,
      added: 2020-01-01 13:00,
      lead_time: '1 00:00:00',
      owner: [ann@example.com],
      labels: [[new]],
    }
- { model: shop.note, pk: 1, fields: { author: bob@example.com, about_type: item, about_id: 1 } }
