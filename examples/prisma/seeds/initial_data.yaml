- model: user
  fields: { email: editor@example.com }
- model: tag
  fields: { name: news }
- model: tag
  fields: { name: guides }
- model: post
  fields:
    slug: welcome
    title: Welcome
    featured: true
    publishedAt: 2025-01-01 12:00:00
    author: [editor@example.com]
    tags: [[news], [guides]]
