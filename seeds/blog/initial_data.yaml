- model: blog.category
  fields: { slug: news, name: News }
- model: blog.category
  fields: { slug: releases, name: Releases, parent: [news] }
- model: blog.category
  fields: { slug: guides, name: Guides }
